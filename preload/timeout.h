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

#endif
