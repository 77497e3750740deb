/* Reading the time, and the calls that give the kernel an absolute one. */
#include "preload/real.h"
#include "preload/timeout.h"

WRAPPER int clock_gettime(clockid_t clock, struct timespec *time) {
    vtime_t reading = 0;
    if (clock == CLOCK_THREAD_CPUTIME_ID && clock_read_own_cpu(&reading)) {
        *time = sys_ns_timespec(reading);
        return 0;
    }
    if (!clock_is_virtual(clock)) {
        /* A loop on a CPU clock lives in the kernel, where the ticker does not fire. */
        engine_touch();
        return REAL(clock_gettime)(clock, time);
    }
    if (!clock_read(clock, &reading)) {
        return REAL(clock_gettime)(clock, time);
    }
    *time = sys_ns_timespec(reading);
    return 0;
}

WRAPPER int gettimeofday(struct timeval *restrict time, void *restrict zone) {
    struct timeval *volatile wanted = time; /* declared non-null, yet libc accepts null */
    struct timespec now;
    if (zone && REAL(gettimeofday)(&(struct timeval){0}, zone)) {
        return -1;
    }
    if (wanted && clock_gettime(CLOCK_REALTIME, &now) == 0) {
        *wanted = (struct timeval){.tv_sec = now.tv_sec, .tv_usec = now.tv_nsec / 1000};
    }
    return 0;
}

WRAPPER time_t time(time_t *result) {
    struct timespec now = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    if (result) {
        *result = now.tv_sec;
    }
    return now.tv_sec;
}

WRAPPER int timespec_get(struct timespec *time, int base) {
    return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, time) == 0 ? base : 0;
}

WRAPPER int timer_settime(timer_t timer, int flags, const struct itimerspec *setting,
                          struct itimerspec *old) {
    struct itimerspec real;
    return REAL(timer_settime)(timer, flags, timeout_timer_to_real(flags, setting, &real), old);
}

WRAPPER ssize_t mq_timedreceive(mqd_t queue, char *message, size_t size, unsigned *priority,
                                const struct timespec *time) {
    return REAL(mq_timedreceive)(queue, message, size, priority,
                                 TIMEOUT_TO_REAL(CLOCK_REALTIME, time));
}

WRAPPER int mq_timedsend(mqd_t queue, const char *message, size_t size, unsigned priority,
                         const struct timespec *time) {
    return REAL(mq_timedsend)(queue, message, size, priority,
                              TIMEOUT_TO_REAL(CLOCK_REALTIME, time));
}
