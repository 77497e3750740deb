/* The out-of-order core. docs/timing.md is its specification. */
#ifndef SIMULATOR_TIMING_WINDOW_H
#define SIMULATOR_TIMING_WINDOW_H

#include "simulator/timing/timing.h"

/* The caller frees it. */
struct window *window_new(const struct machine *machine);

/* As pipeline_advance. */
uint64_t window_advance(struct timing *timing, struct tcore *core, uint64_t horizon);

#endif
