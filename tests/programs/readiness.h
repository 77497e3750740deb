/* Three ways to wait until a descriptor can be read. Each returns how many are ready, and takes a
 * negative timeout to mean none. */
#ifndef TESTS_PROGRAMS_READINESS_H
#define TESTS_PROGRAMS_READINESS_H

#include "tests/programs/util.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

static inline int await_poll(int descriptor, int timeout_ms) {
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, timeout_ms);
}

static inline int await_select(int descriptor, int timeout_ms) {
    fd_set set;
    FD_ZERO(&set);
    FD_SET(descriptor, &set);
    struct timeval timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000L};
    return select(descriptor + 1, &set, NULL, NULL, timeout_ms < 0 ? NULL : &timeout);
}

static inline int await_epoll(int descriptor, int timeout_ms) {
    int set = epoll_create1(0);
    struct epoll_event event = {.events = EPOLLIN};
    OK(epoll_ctl(set, EPOLL_CTL_ADD, descriptor, &event));
    int ready = epoll_wait(set, &event, 1, timeout_ms);
    OK(close(set));
    return ready;
}

#endif
