/* Walks a copied stack with libunwind. Private to the space. */
#ifndef TOOLS_ANALYSIS_UNWIND_H
#define TOOLS_ANALYSIS_UNWIND_H

#include "tools/analysis/space_maps.h"

struct unwinder *unwind_create(struct space_maps *maps);
void unwind_free(struct unwinder *unwinder);

/* An address inside each frame's current instruction, innermost first. At least 1. */
size_t unwind_stack(struct unwinder *unwinder, const struct snapshot *snapshot,
                    uint64_t addresses[SPACE_MAX_DEPTH], uint64_t stacks[SPACE_MAX_DEPTH],
                    bool *whole);

#endif
