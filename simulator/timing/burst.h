/* How a core keeps the order of time when it is warped or out of order, and so need not wait for a
 * miss as long as an action's delay. It runs in bursts. Each is one action, in which the core goes
 * on until its own clock has caught up with the moment when that takes effect. docs/timing.md is
 * the specification. */
#ifndef SIMULATOR_TIMING_BURST_H
#define SIMULATOR_TIMING_BURST_H

#include "simulator/timing/timing.h"

void burst_open(const struct timing *timing, struct tcore *core);
void burst_close(struct tcore *core);

/* Carries the fraction on. */
uint64_t burst_scale(struct tcore *core, uint64_t span);

/* For the in-order core, as is the next. Before each op of one that is warped or in a burst.
 * Returns false if it must wait to act. */
bool burst_prepare(const struct timing *timing, struct tcore *core);

/* After each op: scales the cycles from `from` to the core's next, though not to before `least`. */
void burst_settle(struct tcore *core, uint64_t from, uint64_t least);

#endif
