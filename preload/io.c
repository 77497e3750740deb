/* Reads and writes, and other calls that wait for the outside. */
#include "preload/real.h"
#include "preload/timerfd.h"
#include "runtime/channels.h"

_Noreturn void __chk_fail(void);

/* Defines a wrapper that passes its arguments through a struct to the real function. */
#define TRANSFER(name, direction, may_block, parameters, fields, arguments, ...)                   \
    struct name##_arguments fields;                                                                \
    static long attempt_##name(void *context, const struct timespec *slice) {                      \
        (void)slice;                                                                               \
        const struct name##_arguments *a = context;                                                \
        return REAL(name) arguments;                                                               \
    }                                                                                              \
    WRAPPER ssize_t name parameters {                                                              \
        return channels_transfer(fd, direction, may_block, attempt_##name,                         \
                                 &(struct name##_arguments){__VA_ARGS__});                         \
    }

/* clang-format off */
TRANSFER(sendfile, CHANNEL_WRITE, true, (int fd, int from, off_t *offset, size_t size),
         { int fd; int from; off_t *offset; size_t size; }, (a->fd, a->from, a->offset, a->size),
         fd, from, offset, size)
TRANSFER(write, CHANNEL_WRITE, true, (int fd, const void *data, size_t size),
         { int fd; const void *data; size_t size; }, (a->fd, a->data, a->size), fd, data, size)
TRANSFER(readv, CHANNEL_READ, true, (int fd, const struct iovec *parts, int count),
         { int fd; const struct iovec *parts; int count; }, (a->fd, a->parts, a->count),
         fd, parts, count)
TRANSFER(writev, CHANNEL_WRITE, true, (int fd, const struct iovec *parts, int count),
         { int fd; const struct iovec *parts; int count; }, (a->fd, a->parts, a->count),
         fd, parts, count)
TRANSFER(recvmsg, CHANNEL_READ, !(flags & MSG_DONTWAIT), (int fd, struct msghdr *message, int flags),
         { int fd; struct msghdr *message; int flags; }, (a->fd, a->message, a->flags),
         fd, message, flags)
TRANSFER(sendmsg, CHANNEL_WRITE, !(flags & MSG_DONTWAIT),
         (int fd, const struct msghdr *message, int flags),
         { int fd; const struct msghdr *message; int flags; }, (a->fd, a->message, a->flags),
         fd, message, flags)
TRANSFER(recvfrom, CHANNEL_READ, !(flags & MSG_DONTWAIT),
         (int fd, void *data, size_t size, int flags, __SOCKADDR_ARG from, socklen_t *from_size),
         { int fd; void *data; size_t size; int flags; __SOCKADDR_ARG from; socklen_t *from_size; },
         (a->fd, a->data, a->size, a->flags, a->from, a->from_size),
         fd, data, size, flags, from, from_size)
TRANSFER(sendto, CHANNEL_WRITE, !(flags & MSG_DONTWAIT),
         (int fd, const void *data, size_t size, int flags, __CONST_SOCKADDR_ARG to, socklen_t to_size),
         { int fd; const void *data; size_t size; int flags; __CONST_SOCKADDR_ARG to; socklen_t to_size; },
         (a->fd, a->data, a->size, a->flags, a->to, a->to_size),
         fd, data, size, flags, to, to_size)
/* clang-format on */

WRAPPER __typeof__(sendfile64) sendfile64 __attribute__((alias("sendfile")));

struct read_arguments {
    int fd;
    void *data;
    size_t size;
};

static long attempt_read(void *context, const struct timespec *slice) {
    (void)slice;
    const struct read_arguments *a = context;
    return REAL(read)(a->fd, a->data, a->size);
}

WRAPPER ssize_t read(int fd, void *data, size_t size) {
    const struct descriptor *descriptor = descriptors_at(fd);
    if (descriptor && descriptor->timers && !descriptor->is_set) {
        return timerfd_read(fd, descriptor->timers, data, size);
    }
    return channels_transfer(fd, CHANNEL_READ, true, attempt_read,
                             &(struct read_arguments){fd, data, size});
}

WRAPPER ssize_t recv(int fd, void *data, size_t size, int flags) {
    return recvfrom(fd, data, size, flags, (struct sockaddr *)NULL, NULL);
}

WRAPPER ssize_t send(int fd, const void *data, size_t size, int flags) {
    return sendto(fd, data, size, flags, (const struct sockaddr *)NULL, 0);
}

WRAPPER int eventfd_read(int fd, eventfd_t *value) {
    return read(fd, value, sizeof *value) == sizeof *value ? 0 : -1;
}

WRAPPER int eventfd_write(int fd, eventfd_t value) {
    return write(fd, &value, sizeof value) == sizeof value ? 0 : -1;
}

/* What fortified builds call instead. */

static size_t checked(size_t size, size_t room) {
    if (size > room) {
        __chk_fail();
    }
    return size;
}

WRAPPER ssize_t __read_chk(int fd, void *data, size_t size, size_t room) {
    return read(fd, data, checked(size, room));
}

WRAPPER ssize_t __recv_chk(int fd, void *data, size_t size, size_t room, int flags) {
    return recv(fd, data, checked(size, room), flags);
}

WRAPPER ssize_t __recvfrom_chk(int fd, void *data, size_t size, size_t room, int flags,
                               struct sockaddr *from, socklen_t *from_size) {
    return recvfrom(fd, data, checked(size, room), flags, from, from_size);
}

WRAPPER ssize_t pread(int fd, void *data, size_t size, off_t offset) {
    return CALL_OUTSIDE(REAL(pread)(fd, data, size, offset));
}

WRAPPER ssize_t pwrite(int fd, const void *data, size_t size, off_t offset) {
    return CALL_OUTSIDE(REAL(pwrite)(fd, data, size, offset));
}

WRAPPER __typeof__(pread64) pread64 __attribute__((alias("pread")));
WRAPPER __typeof__(pwrite64) pwrite64 __attribute__((alias("pwrite")));

WRAPPER int fsync(int fd) { return CALL_OUTSIDE(REAL(fsync)(fd)); }
WRAPPER int fdatasync(int fd) { return CALL_OUTSIDE(REAL(fdatasync)(fd)); }
WRAPPER int flock(int fd, int operation) { return CALL_OUTSIDE(REAL(flock)(fd, operation)); }
