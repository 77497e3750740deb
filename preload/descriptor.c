/* Follows which descriptors are channels between the program's own threads. */
#include "preload/real.h"
#include "runtime/channels.h"
#include "runtime/start.h"

#include <stdarg.h>

static void connect_new(int write_fd, int read_fd, bool both_ways) {
    start_runtime();
    channels_copy(-1, write_fd);
    channels_copy(-1, read_fd);
    channels_connect(write_fd, read_fd);
    if (both_ways) {
        channels_connect(read_fd, write_fd);
    }
}

WRAPPER int pipe2(int fds[2], int flags) {
    int status = REAL(pipe2)(fds, flags);
    if (status == 0) {
        connect_new(fds[1], fds[0], false);
    }
    return status;
}

WRAPPER int pipe(int fds[2]) { return pipe2(fds, 0); }

WRAPPER int socketpair(int domain, int type, int protocol, int fds[2]) {
    int status = REAL(socketpair)(domain, type, protocol, fds);
    if (status == 0) {
        connect_new(fds[1], fds[0], true);
    }
    return status;
}

WRAPPER int eventfd(unsigned count, int flags) {
    int fd = REAL(eventfd)(count, flags);
    connect_new(fd, fd, false);
    return fd;
}

static int copied(int fd, int copy) {
    channels_copy(fd, copy);
    return copy;
}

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

WRAPPER int close(int fd) {
    channels_hang_up(fd);
    channels_copy(-1, fd);
    return REAL(close)(fd);
}

WRAPPER int shutdown(int fd, int how) {
    channels_hang_up(fd);
    return REAL(shutdown)(fd, how);
}
