/* The absolute timeouts of the pthread functions. */
#ifndef PRELOAD_TIMEOUT_H
#define PRELOAD_TIMEOUT_H

#include "runtime/clock.h"

/* Otherwise the call goes to libc, which knows how to refuse it. Null is no timeout. */
static inline bool timeout_is_valid(clockid_t clock, const struct timespec *time) {
    return !time ||
           (sys_timespec_valid(time) && (clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC));
}

#define TIMEOUT_TO_REAL(clock, time) clock_to_real(clock, time, &(struct timespec){0})

/* Every virtual clock leads its real one by the same amount, so a timer's own clock does not
 * matter. */
static inline const struct itimerspec *
timeout_timer_to_real(int flags, const struct itimerspec *setting, struct itimerspec *storage) {
    if (!setting || !(flags & TIMER_ABSTIME)) {
        return setting;
    }
    storage->it_interval = setting->it_interval;
    storage->it_value = *TIMEOUT_TO_REAL(CLOCK_MONOTONIC, &setting->it_value);
    return storage;
}

#endif
