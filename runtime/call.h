/* Calls that really block in the kernel, while the schedule follows along.
 *
 * The call keeps all its native behaviour: signals, cancellation, partial results, wakers in other
 * processes. If the schedule is not told that the call will block and it does, the watchdog or the
 * meter finds out and the wait is entered then. */
#ifndef RUNTIME_CALL_H
#define RUNTIME_CALL_H

#include "runtime/engine.h"

#include <limits.h>

#define CALL_TIMED_OUT LONG_MIN

/* The schedule cannot end a real call, so when a deadline passes early on the target, the other
 * threads wait for up to this long. */
enum { CALL_LONGEST_SLICE_NS = 20000000 };

struct call {
    struct wait wait;
    /* Makes the real call. With a deadline, `slice` is a relative real timeout, and its expiry is
     * reported as CALL_TIMED_OUT; otherwise `slice` is null. Failure is -1 with errno set. */
    long (*attempt)(void *context, const struct timespec *slice);
    /* If set, called with the latch after the real call, while the schedule still has the wait. */
    void (*then)(struct thread *self, void *context, long result);
    void *context;
    uint64_t timers; /* that it waits for; see timerfds.h */
    bool punctual;   /* the deadline has no slack */
    bool modelled;   /* the schedule's costs stand in for the call's CPU time */
    bool slept;      /* out: it waited on the host */
};

/* Without the latch, before a wait for the outside with no deadline: applies any io: warp. */
void call_aim(struct thread *self, struct wait *wait);

/* With the engine's latch: the call is going to block. Drops the latch. */
void call_will_block(struct thread *self, struct call *call);

/* Makes the call, from inside the runtime and without the latch, and comes back inside. A call with
 * a deadline must have been announced by call_will_block. */
long call_run(struct thread *self, struct call *call);

/* From outside the runtime: makes a real call that waits, if at all, for something outside the
 * program, and that fails with -1. */
#define CALL_OUTSIDE(expression)                                                                   \
    ({                                                                                             \
        struct thread *caller_ = call_begin(NULL);                                                 \
        __auto_type result_ = (expression);                                                        \
        call_end(caller_, result_ == -1);                                                          \
        result_;                                                                                   \
    })
/* Its two halves. The first takes the wait to presume, or null for the outside; and may return
 * null. */
struct thread *call_begin(const struct wait *wait);
void call_end(struct thread *self, bool failed);

/* A real absolute time on `clock`, `slice` from now; null for null. */
const struct timespec *call_slice_end(clockid_t clock, const struct timespec *slice,
                                      struct timespec *storage);

#endif
