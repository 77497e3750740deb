#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/aims.h"
#include "runtime/park.h"
#include "runtime/spins.h"

#include <errno.h>

WRAPPER int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                            struct timespec *left) {
    bool absolute = flags & TIMER_ABSTIME;
    bool sleeps_on = clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC ||
                     clock == CLOCK_BOOTTIME || clock == CLOCK_TAI;
    bool valid = sleeps_on && time && sys_timespec_valid(time) && time->tv_sec >= 0;
    pthread_testcancel();
    struct thread *self = valid ? engine_enter() : NULL;
    if (!self) {
        return REAL(clock_nanosleep)(clock, flags, absolute ? TIMEOUT_TO_REAL(clock, time) : time,
                                     left);
    }
    /* Even an endless sleep has a deadline, since only a timed futex wait always ends at a signal.
     */
    vtime_t deadline =
        absolute ? clock_deadline_at(clock, time) : clock_deadline_in(self, sys_timespec_ns(time));
    uint64_t aims = engine.aimed[AIM_IO] && deadline < VTIME_NEVER ? aims_of_wait(self) : 0;
    if (aims) {
        deadline = clock_deadline_in(self, aims_shorten(self, aims, clock_left_ns(self, deadline)));
    }
    struct park park = {.wait = {.kind = WAIT_SIGNAL,
                                 .deadline = vtime_min(deadline, VTIME_NEVER - 1),
                                 .cancellable = true},
                        .interruptible = true};
    for (;;) {
        engine_lock(self);
        enum park_result result = park_wait(self, &park);
        engine_unlock(self);
        if (result == PARK_INTERRUPTED && left && !absolute) {
            *left = sys_ns_timespec(clock_left_ns(self, deadline));
        }
        engine_leave(self);
        if (result == PARK_TIMED_OUT || result == PARK_INTERRUPTED) {
            return result == PARK_INTERRUPTED ? EINTR : 0;
        }
        pthread_testcancel();
        if (!engine_enter()) {
            /* The runtime has stepped aside since. */
            struct timespec rest = sys_ns_timespec(deadline - clock_aside_now());
            return REAL(clock_nanosleep)(CLOCK_MONOTONIC, 0, &rest, absolute ? NULL : left);
        }
    }
}

WRAPPER int nanosleep(const struct timespec *time, struct timespec *left) {
    int error = clock_nanosleep(CLOCK_MONOTONIC, 0, time, left);
    if (error) {
        errno = error;
    }
    return error ? -1 : 0;
}

WRAPPER int usleep(useconds_t microseconds) {
    struct timespec time = sys_ns_timespec((vtime_t)microseconds * 1000);
    return nanosleep(&time, NULL);
}

WRAPPER unsigned sleep(unsigned seconds) {
    struct timespec time = {.tv_sec = seconds};
    return nanosleep(&time, &time) ? (unsigned)time.tv_sec : 0;
}

WRAPPER int sched_yield(void) {
    spins_yield((uintptr_t)__builtin_return_address(0));
    return 0;
}

/* Programs built before glibc 2.34 call this, which today's headers turn into sched_yield. */
WRAPPER __typeof__(sched_yield) old_pthread_yield __asm__("pthread_yield")
    __attribute__((alias("sched_yield"), nothrow, leaf));
