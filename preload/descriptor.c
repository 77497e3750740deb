/* Making, copying and closing descriptors. */
#include "preload/real.h"
#include "runtime/channels.h"

#include <stdarg.h>

/* Runs the statement that follows inside the runtime and with the latch, or not at all. */
#define WITH_LATCH                                                                                 \
    for (struct thread *self = enter_and_latch(); self;                                            \
         engine_unlatch(), engine_leave(self), self = NULL)

static struct thread *enter_and_latch(void) {
    struct thread *self = engine_enter();
    if (self) {
        engine_latch();
    }
    return self;
}

static int copied(int fd, int copy) {
    descriptors_copy(fd, copy);
    return copy;
}

WRAPPER int pipe2(int fds[2], int flags) {
    int status = REAL(pipe2)(fds, flags);
    if (status == 0) {
        WITH_LATCH {
            descriptors_add_inside(fds[0]);
            descriptors_add_inside(fds[1]);
        }
    }
    return status;
}

WRAPPER int pipe(int fds[2]) { return pipe2(fds, 0); }

WRAPPER int socketpair(int domain, int type, int protocol, int fds[2]) {
    int status = REAL(socketpair)(domain, type, protocol, fds);
    if (status == 0) {
        WITH_LATCH {
            descriptors_add_inside(fds[0]);
            descriptors_add_peer(fds[1], descriptors_inode(fds[0]));
        }
    }
    return status;
}

static int nameless(int fd, bool is_set) {
    WITH_LATCH { descriptors_add_nameless(fd, is_set); }
    return fd;
}

WRAPPER int eventfd(unsigned count, int flags) {
    return nameless(REAL(eventfd)(count, flags), false);
}
WRAPPER int epoll_create(int size) { return nameless(REAL(epoll_create)(size), true); }
WRAPPER int epoll_create1(int flags) { return nameless(REAL(epoll_create1)(flags), true); }

WRAPPER int dup(int fd) { return copied(fd, REAL(dup)(fd)); }
WRAPPER int dup2(int fd, int copy) { return copied(fd, REAL(dup2)(fd, copy)); }
WRAPPER int dup3(int fd, int copy, int flags) { return copied(fd, REAL(dup3)(fd, copy, flags)); }

WRAPPER int fcntl(int fd, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (command == F_SETLKW || command == F_OFD_SETLKW) {
        return CALL_OUTSIDE(REAL(fcntl)(fd, command, argument));
    }
    int result = REAL(fcntl)(fd, command, argument);
    return command == F_DUPFD || command == F_DUPFD_CLOEXEC ? copied(fd, result) : result;
}

WRAPPER __typeof__(fcntl64) fcntl64 __attribute__((alias("fcntl")));

WRAPPER int close(int fd) { return CHANNELS_CLOSE(fd, REAL(close)(fd)); }

WRAPPER int shutdown(int fd, int how) {
    struct descriptor was = channels_hang_up(fd, false);
    int status = REAL(shutdown)(fd, how);
    channels_hung_up(&was);
    return status;
}

static void forget_range(unsigned first, unsigned last) {
    for (unsigned fd = first; fd <= last && fd < (unsigned)descriptors_count(); fd++) {
        CHANNELS_CLOSE((int)fd, 0);
    }
}

WRAPPER int close_range(unsigned first, unsigned last, int flags) {
    if (!flags) {
        forget_range(first, last);
    }
    return (int)REAL(syscall)(SYS_close_range, first, last, flags);
}

WRAPPER void closefrom(int first) {
    forget_range(first < 0 ? 0 : (unsigned)first, UINT_MAX);
    REAL(closefrom)(first);
}
