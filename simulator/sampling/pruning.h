/* Which pages a live-point keeps. Another machine or a warp interleaves the threads otherwise than
 * the scout did, so it keeps more than that used: their neighbours, and small runs whole. */
#ifndef SIMULATOR_SAMPLING_PRUNING_H
#define SIMULATOR_SAMPLING_PRUNING_H

#include "simulator/sampling/livepoint.h"
#include "simulator/sampling/rehearsal.h"

/* `memory` is as `past` left it, after `start` instructions. The caller frees the extents. */
struct extent *pruning_choose(struct memory *memory, const struct rehearsal *past,
                              const struct rehearsal *scout, uint64_t start, size_t *count);

#endif
