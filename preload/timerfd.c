#include "preload/timerfd.h"

#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/pollers.h"
#include "runtime/timerfds.h"

#include <errno.h>

static void note_setting(int fd, vtime_t expiry, vtime_t interval_ns) {
    struct thread *self = engine_enter();
    if (self) {
        timerfds_set(fd, expiry, interval_ns);
        engine_leave(self);
    }
}

WRAPPER int timerfd_create(clockid_t clock, int flags) {
    int fd = REAL(timerfd_create)(clock, flags);
    descriptors_copy(-1, fd);
    if (fd >= 0) {
        note_setting(fd, VTIME_NEVER, 0);
    }
    if (descriptors_at(fd)) {
        descriptors_at(fd)->clock = (uint8_t)clock;
    }
    return fd;
}

WRAPPER int timerfd_gettime(int fd, struct itimerspec *setting) {
    int status = REAL(timerfd_gettime)(fd, setting);
    struct thread *self = status == 0 ? engine_enter() : NULL;
    if (self) {
        vtime_t left_ns = timerfds_left_ns(self, fd);
        setting->it_value = left_ns < 0 ? setting->it_value : sys_ns_timespec(left_ns);
        engine_leave(self);
    }
    return status;
}

WRAPPER int timerfd_settime(int fd, int flags, const struct itimerspec *setting,
                            struct itimerspec *old) {
    struct itimerspec given = setting ? *setting : (struct itimerspec){0};
    struct itimerspec real;
    if (old && timerfd_gettime(fd, old)) {
        return -1;
    }
    int status = REAL(timerfd_settime)(
        fd, flags, timeout_timer_to_real(flags, setting ? &given : NULL, &real), NULL);
    const struct descriptor *descriptor = descriptors_at(fd);
    struct thread *self = status == 0 && descriptor && descriptor->timers ? engine_enter() : NULL;
    if (self) {
        vtime_t value_ns = sys_timespec_ns(&given.it_value);
        /* One that watches for the clock being set is the kernel's business. */
        vtime_t expiry = !value_ns || (flags & TFD_TIMER_CANCEL_ON_SET) ? VTIME_NEVER
                         : flags & TFD_TIMER_ABSTIME
                             ? clock_deadline_at(descriptor->clock, &given.it_value)
                             : clock_deadline_in(self, value_ns);
        timerfds_set(fd, expiry, sys_timespec_ns(&given.it_interval));
        engine_leave(self);
    }
    return status;
}

static long attempt_poll(void *fd, const struct timespec *slice) {
    int ready =
        REAL(ppoll)(&(struct pollfd){.fd = *(const int *)fd, .events = POLLIN}, 1, slice, NULL);
    return ready ? ready : CALL_TIMED_OUT;
}

static void list_timer(struct poller *poller) {
    pollers_visit(poller, *(const int *)poller->call.context, true, false);
}

/* A handler that does not ask for restarting ends a read, but any handler ends a poll. */
static bool some_handler_interrupts(void) {
    for (int signal = 1; signal < NSIG; signal++) {
        struct sigaction action;
        if (signal != SIGKILL && signal != SIGSTOP && (signal < __SIGRTMIN || signal >= SIGRTMIN) &&
            sigaction(signal, NULL, &action) == 0 && action.sa_handler != SIG_DFL &&
            action.sa_handler != SIG_IGN && !(action.sa_flags & SA_RESTART)) {
            return true;
        }
    }
    return false;
}

ssize_t timerfd_read(int fd, uint64_t timers, void *data, size_t size) {
    bool blocks = size >= sizeof(uint64_t) && !(SYS_CALL(SYS_fcntl, fd, F_GETFL) & O_NONBLOCK);
    int errno_before = errno;
    for (struct thread *self; (self = engine_enter());) {
        struct poller poller = {.call = {.attempt = attempt_poll, .context = &fd},
                                .list = list_timer};
        if (pollers_wait(self, &poller, blocks ? VTIME_NEVER : 0) >= 0) {
            break;
        }
        if (errno != EINTR || some_handler_interrupts()) {
            return -1;
        }
    }
    errno = errno_before;
    ssize_t result = CALL_OUTSIDE(REAL(read)(fd, data, size));
    struct thread *self = result == sizeof(uint64_t) ? engine_enter() : NULL;
    if (self) {
        uint64_t count = timerfds_collect(self, timers);
        if (count) {
            __builtin_memcpy(data, &count, sizeof count);
        }
        engine_leave(self);
    }
    return result;
}
