/* The system calls that programs commonly make in the midst of their work. */
#include "simulator/kernel.h"

#include <stdio.h>
#include <sys/syscall.h>

#define CALL(name) [SYS_##name] = #name

const char *kernel_call_name(unsigned number, char text[KERNEL_NAME_SIZE]) {
    static const char *const names[KERNEL_CALLS] = {
        CALL(accept),         CALL(accept4),        CALL(access),       CALL(brk),
        CALL(clock_gettime),  CALL(clone),          CALL(clone3),       CALL(close),
        CALL(connect),        CALL(epoll_ctl),      CALL(epoll_pwait),  CALL(epoll_wait),
        CALL(execve),         CALL(fcntl),          CALL(fdatasync),    CALL(fstat),
        CALL(fsync),          CALL(futex),          CALL(getdents64),   CALL(getpid),
        CALL(getppid),        CALL(getrandom),      CALL(getrusage),    CALL(gettid),
        CALL(io_uring_enter), CALL(ioctl),          CALL(lseek),        CALL(madvise),
        CALL(mmap),           CALL(mprotect),       CALL(mremap),       CALL(munmap),
        CALL(newfstatat),     CALL(open),           CALL(openat),       CALL(poll),
        CALL(ppoll),          CALL(pread64),        CALL(pselect6),     CALL(pwrite64),
        CALL(read),           CALL(readv),          CALL(recvfrom),     CALL(recvmsg),
        CALL(rt_sigaction),   CALL(rt_sigprocmask), CALL(rt_sigreturn), CALL(sched_getaffinity),
        CALL(select),         CALL(sendmsg),        CALL(sendto),       CALL(statx),
        CALL(sysinfo),        CALL(tgkill),         CALL(wait4),        CALL(write),
        CALL(writev)};
    snprintf(text, KERNEL_NAME_SIZE, "number %u", number);
    return names[number] ? names[number] : text;
}
