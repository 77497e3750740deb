/* Puts a thread to sleep on the host until the schedule resumes it. All of these need the engine's
 * latch, which they drop while asleep. */
#ifndef RUNTIME_PARK_H
#define RUNTIME_PARK_H

#include "runtime/engine.h"

struct park {
    struct wait wait;
    bool punctual;      /* the deadline is no timer's, so it has no slack */
    bool interruptible; /* a signal handler ends the wait, as it would end the futex call */
    /* If set, looked at now and then: true ends the wait. It catches releases that no wrapper saw.
     */
    bool (*has_cause)(const void *object);
    const void *object;
};

enum park_result {
    PARK_RETRY, /* woken, or perhaps not: look again */
    PARK_TIMED_OUT,
    PARK_BROKEN,
    PARK_INTERRUPTED,
    PARK_CANCELLED, /* leave the runtime, then call pthread_testcancel */
};

/* Brackets the last try at an object and the wait for it, so that no release goes unnoticed. */
void park_prepare(struct thread *self, uintptr_t key);
void park_finish(struct thread *self, uintptr_t key);

enum park_result park_wait(struct thread *self, const struct park *park);

/* For a thread that schedule_hold has just held. */
void park_held(struct thread *self);

/* Ends a cancellable wait of `target`, now or when it next begins one. */
void park_cancel(struct thread *self, struct thread *target);

#endif
