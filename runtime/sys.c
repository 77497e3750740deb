#include "runtime/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

vtime_t sys_timespec_ns(const struct timespec *time) {
    const time_t most = VTIME_NEVER / NS_PER_SECOND;
    if (time->tv_sec >= most || time->tv_sec <= -most) {
        return time->tv_sec > 0 ? VTIME_NEVER : -VTIME_NEVER;
    }
    return time->tv_sec * NS_PER_SECOND + time->tv_nsec;
}

struct timespec sys_ns_timespec(vtime_t ns) {
    ns = vtime_max(ns, 0);
    return (struct timespec){.tv_sec = ns / NS_PER_SECOND, .tv_nsec = ns % NS_PER_SECOND};
}

vtime_t sys_clock_ns(clockid_t clock) {
    struct timespec time = {0};
    long status = SYS_CALL(SYS_clock_gettime, clock, &time);
    return status < 0 ? status : sys_timespec_ns(&time);
}

vtime_t sys_thread_cpu_ns(int tid) {
    /* The kernel's encoding of a thread's scheduler clock, as pthread_getcpuclockid makes it. */
    return sys_clock_ns((clockid_t)(~(unsigned)tid << 3 | 6));
}

vtime_t sys_process_cpu_ns(int pid) { return sys_clock_ns((clockid_t)(~(unsigned)pid << 3 | 2)); }

long sys_voluntary_switches(void) {
    struct rusage usage = {0};
    SYS_CALL(SYS_getrusage, RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw;
}

size_t sys_length(const char *text) {
    size_t length = 0;
    while (text[length]) {
        length++;
    }
    return length;
}

const char *sys_after_prefix(const char *text, const char *prefix) {
    while (*prefix && *text == *prefix) {
        text++, prefix++;
    }
    return *prefix ? NULL : text;
}

char *sys_format(char *to, const char *text, long number) {
    while (*text) {
        *to++ = *text++;
    }
    long place = 1;
    while (number / place >= 10) {
        place *= 10;
    }
    for (; place; place /= 10) {
        *to++ = (char)('0' + number / place % 10);
    }
    *to = '\0';
    return to;
}

enum sys_state sys_thread_state(int tid) {
    char text[64];
    __builtin_memcpy(sys_format(sys_format(text, "/proc/", tid), "/task/", tid), "/stat",
                     sizeof "/stat");
    long fd = SYS_CALL(SYS_open, text, O_RDONLY | O_CLOEXEC);
    long at = fd < 0 ? -1 : SYS_CALL(SYS_read, fd, text, sizeof text) - 3;
    SYS_CALL(SYS_close, fd);
    /* "TID (NAME) STATE ...", where the name may hold anything and the rest is numbers. */
    while (at >= 0 && text[at] != ')') {
        at--;
    }
    if (at < 0) {
        return SYS_CALL(SYS_kill, tid, 0) == -ESRCH ? SYS_GONE : SYS_UNKNOWN;
    }
    char state = text[at + 2];
    return state == 'R'                   ? SYS_RUNNABLE
           : state == 'T' || state == 't' ? SYS_STOPPED
           : state == 'Z' || state == 'X' ? SYS_GONE
                                          : SYS_ASLEEP;
}

uint64_t sys_pid_namespace(void) {
    struct stat status = {0};
    SYS_CALL(SYS_stat, "/proc/self/ns/pid", &status);
    return status.st_ino;
}

long sys_futex_wait(_Atomic uint32_t *word, uint32_t expected, vtime_t timeout_ns) {
    struct timespec timeout = sys_ns_timespec(timeout_ns);
    return SYS_CALL(SYS_futex, word, FUTEX_WAIT, expected,
                    timeout_ns < VTIME_NEVER ? &timeout : NULL);
}

void sys_futex_wake(_Atomic uint32_t *word) { SYS_CALL(SYS_futex, word, FUTEX_WAKE, 1); }

void *sys_map(size_t size) {
    long address = SYS_CALL(SYS_mmap, 0, size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    return address < 0 ? NULL : (void *)address;
}

bool sys_fd_ready(int fd, short events) {
    struct pollfd request = {.fd = fd, .events = events};
    return SYS_CALL(SYS_poll, &request, 1, 0) != 0;
}
