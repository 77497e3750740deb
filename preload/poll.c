/* Waiting for any of several descriptors. */
#include "preload/real.h"
#include "runtime/channels.h"
#include "runtime/clock.h"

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

WRAPPER int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                  const sigset_t *mask) {
    struct thread *self = enter_if_valid(timeout);
    if (!self) {
        return REAL(ppoll)(fds, count, timeout, mask);
    }
    uint64_t watched = 0;
    for (nfds_t index = 0; index < count; index++) {
        short events = fds[index].events;
        watched |= channels_watch(fds[index].fd, events & ~POLLOUT, events & POLLOUT);
    }
    return (int)channels_poll(self, watched, deadline_in(self, timeout), attempt_poll,
                              &(struct poll_arguments){fds, count, mask});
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

/* Leaves the runtime. */
static int select_until(struct thread *self, struct select_arguments *a, vtime_t deadline) {
    for (int set = 0; set < SET_COUNT; set++) {
        if (a->sets[set]) {
            __builtin_memcpy(&a->asked[set], a->sets[set], set_size(a->count));
        }
    }
    uint64_t watched = 0;
    for (int fd = 0; fd < a->count; fd++) {
        watched |= channels_watch(fd, FD_ISSET(fd, &a->asked[SET_READ]),
                                  FD_ISSET(fd, &a->asked[SET_WRITE]));
    }
    return (int)channels_poll(self, watched, deadline, attempt_select, a);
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
    if (status == 0 && operation != EPOLL_CTL_DEL) {
        channels_add_to_set(set_fd,
                            channels_watch(fd, event->events & EPOLLIN, event->events & EPOLLOUT));
    }
    return status;
}

struct epoll_arguments {
    int fd;
    struct epoll_event *events;
    int count;
    const sigset_t *mask;
};

static long attempt_epoll(void *context, const struct timespec *slice) {
    const struct epoll_arguments *a = context;
    int timeout_ms = slice ? (int)((sys_timespec_ns(slice) + NS_PER_MS - 1) / NS_PER_MS) : -1;
    return or_timed_out(REAL(epoll_pwait)(a->fd, a->events, a->count, timeout_ms, a->mask));
}

WRAPPER int epoll_pwait(int fd, struct epoll_event *events, int count, int timeout_ms,
                        const sigset_t *mask) {
    struct thread *self = engine_enter();
    if (!self) {
        return REAL(epoll_pwait)(fd, events, count, timeout_ms, mask);
    }
    vtime_t deadline = deadline_in(self, from_ms(timeout_ms, &(struct timespec){0}));
    return (int)channels_poll(self, channels_of_set(fd), deadline, attempt_epoll,
                              &(struct epoll_arguments){fd, events, count, mask});
}

WRAPPER int epoll_wait(int fd, struct epoll_event *events, int count, int timeout_ms) {
    return epoll_pwait(fd, events, count, timeout_ms, NULL);
}
