#include "simulator/sampling/remainder.h"

#include "simulator/sampling/capture.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

/* Linux moves no more in one call. */
enum { MOST_BYTES = 0x7ffff000, SYSCALL_LENGTH = 2 };

/* /dev/zero, /dev/urandom and their kin give all that is asked for. Any other read may be short. */
static bool is_endless(pid_t thread, uint64_t file) {
    enum { MEMORY_DEVICES = 1, ZERO = 5, FULL = 7, RANDOM = 8, URANDOM = 9 };
    char path[64];
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/fd/%d", thread, (int)file);
    unsigned kind = stat(path, &status) == 0 && S_ISCHR(status.st_mode) &&
                            major(status.st_rdev) == MEMORY_DEVICES
                        ? minor(status.st_rdev)
                        : 0;
    return kind == ZERO || kind == FULL || kind == RANDOM || kind == URANDOM;
}

/* The rest of the piece in which `done` bytes end. */
static struct iovec piece_of(pid_t thread, uint64_t pieces, uint64_t count, uint64_t done) {
    struct iovec piece;
    for (uint64_t index = 0;
         index < count && index < IOV_MAX &&
         capture_peek(&thread, pieces + index * sizeof piece, &piece, sizeof piece);
         index++) {
        if (done < piece.iov_len) {
            return (struct iovec){(char *)piece.iov_base + done, piece.iov_len - done};
        }
        done -= piece.iov_len;
    }
    return (struct iovec){0};
}

static bool waits_for_all(uint64_t flags) { return (flags & MSG_WAITALL) && !(flags & MSG_PEEK); }

static struct iovec rest_of(pid_t thread, const struct user_regs_struct *call,
                            struct user_regs_struct *next) {
    uint64_t number = call->orig_rax;
    uint64_t done = call->rax;
    struct msghdr message;
    if (number == SYS_getrandom) {
        return (struct iovec){(void *)(call->rdi + done), done < call->rsi ? call->rsi - done : 0};
    }
    if (number == SYS_writev || (number == SYS_readv && is_endless(thread, call->rdi))) {
        next->rax = number == SYS_writev ? SYS_write : SYS_read;
        return piece_of(thread, call->rsi, call->rdx, done);
    }
    if ((number == SYS_sendmsg || (number == SYS_recvmsg && waits_for_all(call->rdx))) &&
        capture_peek(&thread, call->rsi, &message, sizeof message)) {
        next->rax = number == SYS_sendmsg ? SYS_sendto : SYS_recvfrom;
        next->r10 = call->rdx & ~(uint64_t)MSG_CMSG_CLOEXEC;
        next->r8 = next->r9 = 0;
        return piece_of(thread, (uintptr_t)message.msg_iov, message.msg_iovlen, done);
    }
    bool plain = done < call->rdx && (number == SYS_write || number == SYS_sendto ||
                                      (number == SYS_recvfrom && waits_for_all(call->r10)) ||
                                      (number == SYS_read && is_endless(thread, call->rdi)));
    return (struct iovec){(void *)(call->rsi + done), plain ? call->rdx - done : 0};
}

/* A datagram is all that there is, however much room was offered. */
static bool is_stream(pid_t thread, uint64_t file) {
    char path[64];
    char protocol[32] = "";
    snprintf(path, sizeof path, "/proc/%d/fd/%d", thread, (int)file);
    return getxattr(path, "system.sockprotoname", protocol, sizeof protocol - 1) > 0 &&
           (strncmp(protocol, "TCP", strlen("TCP")) == 0 || strcmp(protocol, "UNIX-STREAM") == 0);
}

bool remainder_next(pid_t thread, const struct user_regs_struct *stopped,
                    struct user_regs_struct *next, uint64_t *size) {
    if ((int64_t)stopped->rax <= 0 || stopped->rax >= MOST_BYTES) {
        return false;
    }
    *next = *stopped;
    next->rax = stopped->orig_rax;
    next->rip -= SYSCALL_LENGTH;
    struct iovec rest = rest_of(thread, stopped, next);
    *size = rest.iov_len < MOST_BYTES - stopped->rax ? rest.iov_len : MOST_BYTES - stopped->rax;
    *(next->rax == SYS_getrandom ? &next->rdi : &next->rsi) = (uintptr_t)rest.iov_base;
    *(next->rax == SYS_getrandom ? &next->rsi : &next->rdx) = *size;
    return *size && (next->rax != SYS_recvfrom || is_stream(thread, stopped->rdi));
}
