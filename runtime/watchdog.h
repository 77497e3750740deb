/* Keeps waiting threads from waiting needlessly, or for ever, on another thread's clock.
 *
 * There is no watchdog thread: a thread that is waiting anyway does the looking. It reads a
 * laggard's CPU clock to learn how far that has come since its last event, takes one that is asleep
 * where we have no wrapper off the schedule, buries one that has died, and lets go of one whose
 * clock a warp has stopped while it spins. All of these need the engine's latch. */
#ifndef RUNTIME_WATCHDOG_H
#define RUNTIME_WATCHDOG_H

#include "runtime/engine.h"

/* One waiter's memory of its looks so far. Starts zeroed. */
struct watch {
    uint32_t looks;
};

struct nap {
    vtime_t ns;
    bool may_spin;
};

/* Updates running threads' clocks until the floor reaches `need`, or a laggard is really behind. */
void watchdog_refresh(struct thread *self, vtime_t need);

/* One look on behalf of all held threads. Returns the time until the next. */
struct nap watchdog_watch(struct thread *self, struct watch *watch);

/* One look by a thread that waits for a deadline. Returns the real time until the next. */
vtime_t watchdog_keep_time(struct thread *self, struct watch *watch);

/* What a thread found asleep is taken to be waiting for. */
const struct wait *watchdog_presumed_wait(const struct thread *thread);

/* Puts a loose thread back on the schedule if its clock is moving again. */
void watchdog_tighten(struct thread *self);

#endif
