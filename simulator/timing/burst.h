/* How a warped core keeps the order of time, though its misses may be shorter than an action's
 * delay. It runs in bursts. Each is one action, in which the core goes on until its own clock has
 * caught up with the moment when that takes effect. docs/timing.md is the specification. */
#ifndef SIMULATOR_TIMING_BURST_H
#define SIMULATOR_TIMING_BURST_H

#include "simulator/timing/timing.h"

/* Before each op of a core that is warped or in a burst. Returns false if it must wait to act. */
bool burst_prepare(const struct timing *timing, struct tcore *core);

/* After each op: scales the cycles from `from` to the core's next, though not to before `least`. */
void burst_settle(struct tcore *core, uint64_t from, uint64_t least);

#endif
