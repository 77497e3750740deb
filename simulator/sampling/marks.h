/* A sampled program's markers, and which regions its threads are in; see common/sampled_layout.h.
 */
#ifndef SIMULATOR_SAMPLING_MARKS_H
#define SIMULATOR_SAMPLING_MARKS_H

#include "common/marker_note.h"

enum { MARK_TEXT_SIZE = 512 };

struct mark {
    uint64_t site;
    uint64_t tally; /* zero if it has none, so that nobody knows who is in its region */
    uint32_t kind;  /* enum marker_kind */
    uint32_t line;
    char name[MARK_TEXT_SIZE];
    char file[MARK_TEXT_SIZE]; /* a longer path keeps its end */
};

struct marks {
    struct mark *items;
    size_t count;
};

/* A way to read the program's memory. */
struct peeker {
    bool (*peek)(void *context, uint64_t address, void *bytes, size_t size);
    void *context;
};

/* `maps` is as /proc lists them. The caller frees the items. */
struct marks marks_find(struct peeker peeker, const char *maps);

/* The first that begins this region, or null. */
const struct mark *marks_beginning(const struct marks *marks, const char *name);

struct marks_standing {
    uint32_t depth;
    bool is_latest; /* no region has begun since */
};

/* Of the thread with this fs_base, in the region that `mark` begins. */
struct marks_standing marks_standing(struct peeker peeker, const struct mark *mark,
                                     uint64_t fs_base);

#endif
