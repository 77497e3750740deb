/* Which pages a live-point keeps. A scout goes on from it, in a process of its own, to see which
 * are wanted. Another machine or a warp interleaves the threads otherwise, so it keeps more than
 * those: their neighbours, code, and small runs whole. */
#ifndef SIMULATOR_SAMPLING_PRUNING_H
#define SIMULATOR_SAMPLING_PRUNING_H

#include "simulator/sampling/livepoint.h"
#include "simulator/sampling/rehearsal.h"

struct scouting {
    uint64_t instructions; /* that it could run with all its workers */
    struct map used;       /* neighbourhoods of pages; for the caller to free */
};

bool pruning_scout(struct image *image, uint64_t length, struct scouting *scouting,
                   struct error *error);

/* `memory` is as `past` left it. With no `used`, all is kept. The caller frees the extents. */
struct extent *pruning_choose(struct memory *memory, const struct rehearsal *past,
                              const struct map *used, size_t *count);

#endif
