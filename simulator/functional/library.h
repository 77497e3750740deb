/* The translations made so far. Any thread may look one up or add one; none is ever dropped. */
#ifndef SIMULATOR_FUNCTIONAL_LIBRARY_H
#define SIMULATOR_FUNCTIONAL_LIBRARY_H

#include "simulator/functional/translate.h"

#include <pthread.h>

enum { LIBRARY_ENTRIES = 1 << 16 };

struct library {
    struct memory *memory;
    struct subject subject;
    pthread_mutex_t lock; /* for adding */
    uint8_t *code;
    size_t code_size;
    uint32_t count;
    const struct block *blocks[TRACE_MOST_BLOCKS];
    struct shelf *_Atomic shelves[LIBRARY_ENTRIES];
    const void *_Atomic entries[LIBRARY_ENTRIES]; /* see frame.h */
};

struct library *library_new(struct subject subject, struct error *error);
void library_free(struct library *library);

/* A block of at most so many ops. When there is no more room, it is block 0, which is invalid. */
const struct translation *library_find(struct library *library, uint64_t pc, unsigned most_ops);

static inline const struct translation *library_translation(const struct library *library,
                                                            uint32_t id) {
    return (const struct translation *)library->blocks[id];
}

/* How long the block at `header` is in the trace. */
static inline size_t library_block_words(const struct library *library, const uint64_t *header) {
    const struct translation *translation = library_translation(library, header_at(header).id);
    struct accesses slow = header_at(header).slow;
    return translation->slow ? 2 + (slow.loads + slow.stores) * access_words(slow.size)
                             : translation->words;
}

#endif
