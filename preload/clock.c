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
        int status = REAL(clock_gettime)(clock, time);
        if (status) {
            return status;
        }
        reading = sys_timespec_ns(time) + clock_offset_ns();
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

/* Every virtual clock leads its real one by the same amount, so a timer's own clock does not
 * matter. */
static const struct itimerspec *timer_to_real(int flags, const struct itimerspec *setting,
                                              struct itimerspec *storage) {
    if (!setting || !(flags & TIMER_ABSTIME)) {
        return setting;
    }
    storage->it_interval = setting->it_interval;
    storage->it_value = *TIMEOUT_TO_REAL(CLOCK_MONOTONIC, &setting->it_value);
    return storage;
}

WRAPPER int timerfd_settime(int fd, int flags, const struct itimerspec *setting,
                            struct itimerspec *old) {
    struct itimerspec real;
    return REAL(timerfd_settime)(fd, flags, timer_to_real(flags, setting, &real), old);
}

WRAPPER int timer_settime(timer_t timer, int flags, const struct itimerspec *setting,
                          struct itimerspec *old) {
    struct itimerspec real;
    return REAL(timer_settime)(timer, flags, timer_to_real(flags, setting, &real), old);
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
