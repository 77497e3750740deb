/* The operating system, by raw system calls. These leave errno and the vector registers alone and
 * cannot reach a function that the program has replaced. Failures return a negated error number.
 * Safe anywhere, signal handlers included. */
#ifndef RUNTIME_SYS_H
#define RUNTIME_SYS_H

#include "coordinator/vtime.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>

enum { NS_PER_SECOND = 1000000000, SYS_PAGE_SIZE = 4096 };

static inline long sys_call6(long number, long a, long b, long c, long d, long e, long f) {
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

#define SYS_CALL_(n, a, b, c, d, e, f, ...)                                                        \
    sys_call6(n, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYS_CALL(...) SYS_CALL_(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

static inline uint64_t sys_cycles(void) { return __builtin_ia32_rdtsc(); }
static inline void sys_relax(void) { __builtin_ia32_pause(); }

/* Lets earlier instructions finish, so that a following sys_cycles does not overtake them. */
static inline void sys_drain(void) { __asm__ volatile("lfence" ::: "memory"); }

/* Saturates at VTIME_NEVER, and at its negative. */
vtime_t sys_timespec_ns(const struct timespec *time);
struct timespec sys_ns_timespec(vtime_t ns);

static inline bool sys_timespec_valid(const struct timespec *time) {
    return time->tv_nsec >= 0 && time->tv_nsec < NS_PER_SECOND;
}

vtime_t sys_clock_ns(clockid_t clock);

static inline vtime_t sys_usage_ns(const struct rusage *usage) {
    return (usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) * NS_PER_SECOND +
           (usage->ru_utime.tv_usec + usage->ru_stime.tv_usec) * 1000;
}

/* The CPU time of a thread of this process; negative if it has gone. */
vtime_t sys_thread_cpu_ns(int tid);

/* That of any process. While it runs, this may lag by a tick of the kernel. */
vtime_t sys_process_cpu_ns(int pid);

/* How often the calling thread has given up its core. */
long sys_voluntary_switches(void);

enum sys_state { SYS_RUNNABLE, SYS_ASLEEP, SYS_STOPPED, SYS_GONE, SYS_UNKNOWN };

/* Of any process's thread. Without /proc it can tell only that one has gone and been reaped. */
enum sys_state sys_thread_state(int tid);

/* Zero without /proc. */
uint64_t sys_pid_namespace(void);

/* The word may lie in shared memory. A `timeout_ns` of VTIME_NEVER waits without one. */
long sys_futex_wait(_Atomic uint32_t *word, uint32_t expected, vtime_t timeout_ns);
void sys_futex_wake(_Atomic uint32_t *word);

/* Zeroed private memory, or null. */
void *sys_map(size_t size);

/* Whether a descriptor is ready for any of poll's `events`, or would fail at once. */
bool sys_fd_ready(int fd, short events);

size_t sys_length(const char *text);

/* The rest of `text`, or null if it does not start so. */
const char *sys_after_prefix(const char *text, const char *prefix);

/* Writes `number` in decimal after `text`, and returns the end. `to` must have the room. */
char *sys_format(char *to, const char *text, long number);

#endif
