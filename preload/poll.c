/* Waiting for any of several descriptors. */
#include "preload/real.h"
#include "runtime/clock.h"
#include "runtime/pollers.h"

#include <errno.h>

_Noreturn void __chk_fail(void);

enum { NS_PER_MS = 1000000, NS_PER_US = 1000 };

static vtime_t deadline_in(const struct thread *self, const struct timespec *timeout) {
    return timeout ? clock_deadline_in(self, sys_timespec_ns(timeout)) : VTIME_NEVER;
}

static struct thread *enter_if_valid(const struct timespec *timeout) {
    return !timeout || (sys_timespec_valid(timeout) && timeout->tv_sec >= 0) ? engine_enter()
                                                                             : NULL;
}

static const struct timespec *from_ms(int timeout_ms, struct timespec *storage) {
    *storage = sys_ns_timespec((vtime_t)timeout_ms * NS_PER_MS);
    return timeout_ms < 0 ? NULL : storage;
}

static long or_timed_out(int ready) { return ready ? ready : CALL_TIMED_OUT; }

struct poll_arguments {
    struct pollfd *fds;
    nfds_t count;
    const sigset_t *mask;
};

static long attempt_poll(void *context, const struct timespec *slice) {
    const struct poll_arguments *a = context;
    return or_timed_out(REAL(ppoll)(a->fds, a->count, slice, a->mask));
}

static void list_poll(struct poller *poller) {
    const struct poll_arguments *a = poller->call.context;
    for (const struct pollfd *entry = a->fds; entry < a->fds + a->count; entry++) {
        pollers_visit(poller, entry->fd, entry->events & ~POLLOUT, entry->events & POLLOUT);
    }
}

WRAPPER int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                  const sigset_t *mask) {
    struct thread *self = enter_if_valid(timeout);
    if (!self) {
        return REAL(ppoll)(fds, count, timeout, mask);
    }
    struct poller poller = {
        .call = {.attempt = attempt_poll, .context = &(struct poll_arguments){fds, count, mask}},
        .list = list_poll};
    return (int)pollers_wait(self, &poller, deadline_in(self, timeout));
}

WRAPPER int poll(struct pollfd *fds, nfds_t count, int timeout_ms) {
    return ppoll(fds, count, from_ms(timeout_ms, &(struct timespec){0}), NULL);
}

WRAPPER int __poll_chk(struct pollfd *fds, nfds_t count, int timeout_ms, size_t room) {
    if (room / sizeof *fds < count) {
        __chk_fail();
    }
    return poll(fds, count, timeout_ms);
}

enum { SET_READ, SET_WRITE, SET_EXCEPT, SET_COUNT };

struct select_arguments {
    int count;
    fd_set *sets[SET_COUNT];
    const sigset_t *mask;
    fd_set asked[SET_COUNT]; /* a timeout empties the sets, and a slice's must not */
};

static size_t set_size(int count) {
    return ((size_t)count + NFDBITS - 1) / NFDBITS * sizeof(fd_mask);
}

static long attempt_select(void *context, const struct timespec *slice) {
    const struct select_arguments *a = context;
    for (int set = 0; set < SET_COUNT; set++) {
        if (a->sets[set]) {
            __builtin_memcpy(a->sets[set], &a->asked[set], set_size(a->count));
        }
    }
    return or_timed_out(REAL(pselect)(a->count, a->sets[SET_READ], a->sets[SET_WRITE],
                                      a->sets[SET_EXCEPT], slice, a->mask));
}

static bool is_ordinary(int count) { return count >= 0 && count <= FD_SETSIZE; }

static void list_select(struct poller *poller) {
    const struct select_arguments *a = poller->call.context;
    for (int fd = 0; fd < a->count; fd++) {
        pollers_visit(poller, fd, FD_ISSET(fd, &a->asked[SET_READ]),
                      FD_ISSET(fd, &a->asked[SET_WRITE]));
    }
}

/* Leaves the runtime. */
static int select_until(struct thread *self, struct select_arguments *a, vtime_t deadline) {
    for (int set = 0; set < SET_COUNT; set++) {
        if (a->sets[set]) {
            __builtin_memcpy(&a->asked[set], a->sets[set], set_size(a->count));
        }
    }
    struct poller poller = {.call = {.attempt = attempt_select, .context = a}, .list = list_select};
    return (int)pollers_wait(self, &poller, deadline);
}

WRAPPER int pselect(int count, fd_set *reads, fd_set *writes, fd_set *excepts,
                    const struct timespec *timeout, const sigset_t *mask) {
    struct thread *self = is_ordinary(count) ? enter_if_valid(timeout) : NULL;
    if (!self) {
        return REAL(pselect)(count, reads, writes, excepts, timeout, mask);
    }
    struct select_arguments a = {.count = count, .sets = {reads, writes, excepts}, .mask = mask};
    return select_until(self, &a, deadline_in(self, timeout));
}

WRAPPER int select(int count, fd_set *reads, fd_set *writes, fd_set *excepts,
                   struct timeval *timeout) {
    bool valid =
        !timeout || (timeout->tv_sec >= 0 && timeout->tv_usec >= 0 && timeout->tv_usec < INT_MAX);
    struct thread *self = valid && is_ordinary(count) ? engine_enter() : NULL;
    if (!self) {
        return REAL(select)(count, reads, writes, excepts, timeout);
    }
    /* Microseconds may run past a second here. */
    vtime_t deadline = deadline_in(
        self, timeout ? &(struct timespec){timeout->tv_sec, timeout->tv_usec * NS_PER_US} : NULL);
    struct select_arguments a = {.count = count, .sets = {reads, writes, excepts}};
    int ready = select_until(self, &a, deadline);
    if (deadline < VTIME_NEVER) {
        struct timespec left = sys_ns_timespec(ready ? clock_left_ns(self, deadline) : 0);
        *timeout = (struct timeval){.tv_sec = left.tv_sec, .tv_usec = left.tv_nsec / NS_PER_US};
    }
    return ready;
}

WRAPPER int epoll_ctl(int set_fd, int operation, int fd, struct epoll_event *event) {
    int status = REAL(epoll_ctl)(set_fd, operation, fd, event);
    if (status == 0) {
        uint32_t events = operation == EPOLL_CTL_DEL ? 0 : event->events;
        pollers_change_set(set_fd, fd, events & EPOLLIN, events & EPOLLOUT);
    }
    return status;
}

struct epoll_arguments {
    int fd;
    struct epoll_event *events;
    int count;
    const sigset_t *mask;
};

/* Kernels before 5.11, and some sandboxes, have only the call that counts in milliseconds. */
static bool has_fine_epoll(void) {
    static _Atomic int known;
    if (!known) {
        known = SYS_CALL(SYS_epoll_pwait2, -1, 0, 0) == -EINVAL && REAL(epoll_pwait2) ? 1 : -1;
    }
    return known > 0;
}

static long attempt_epoll(void *context, const struct timespec *slice) {
    const struct epoll_arguments *a = context;
    if (slice && slice->tv_nsec % NS_PER_MS && has_fine_epoll()) {
        return or_timed_out(REAL(epoll_pwait2)(a->fd, a->events, a->count, slice, a->mask));
    }
    int timeout_ms = slice ? (int)((sys_timespec_ns(slice) + NS_PER_MS - 1) / NS_PER_MS) : -1;
    return or_timed_out(REAL(epoll_pwait)(a->fd, a->events, a->count, timeout_ms, a->mask));
}

/* Leaves the runtime. */
static int epoll_for(struct thread *self, struct epoll_arguments *a,
                     const struct timespec *timeout) {
    struct poller poller = {.call = {.attempt = attempt_epoll, .context = a}, .set_fd = a->fd};
    return (int)pollers_wait(self, &poller, deadline_in(self, timeout));
}

WRAPPER int epoll_pwait(int fd, struct epoll_event *events, int count, int timeout_ms,
                        const sigset_t *mask) {
    struct thread *self = engine_enter();
    return self ? epoll_for(self, &(struct epoll_arguments){fd, events, count, mask},
                            from_ms(timeout_ms, &(struct timespec){0}))
                : REAL(epoll_pwait)(fd, events, count, timeout_ms, mask);
}

WRAPPER int epoll_pwait2(int fd, struct epoll_event *events, int count,
                         const struct timespec *timeout, const sigset_t *mask) {
    struct thread *self = enter_if_valid(timeout);
    return self ? epoll_for(self, &(struct epoll_arguments){fd, events, count, mask}, timeout)
                : REAL(epoll_pwait2)(fd, events, count, timeout, mask);
}

WRAPPER int epoll_wait(int fd, struct epoll_event *events, int count, int timeout_ms) {
    return epoll_pwait(fd, events, count, timeout_ms, NULL);
}
