/* Items that wait for their turn, or for another try. They travel in chunks, first in and first
 * out. Any member of the team may call these. The optimisations `worklist` and `abort` are here. */
#ifndef IRREGULAR_WORKLIST_H
#define IRREGULAR_WORKLIST_H

#include "options.h"

enum { CHUNK_ITEMS = 32 };

struct chunk {
    _Alignas(LINE_BYTES) struct chunk *next;
    size_t count;
    void *items[CHUNK_ITEMS];
};

void worklist_push(void *item);
void worklist_push_aborted(void *item);

/* These return NULL only if all that this thread pushed has been taken. */
struct chunk *worklist_pop(void);
struct chunk *worklist_pop_aborted(void);

void worklist_recycle(struct chunk *chunk);

/* Whether there seems to be a chunk that any thread could take. */
bool worklist_has_spare_work(void);

#endif
