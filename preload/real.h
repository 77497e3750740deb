/* libc's own versions of the functions that we wrap. REAL(name) is valid at any time.
 * The rules for code in this folder head runtime/engine.h. */
#ifndef PRELOAD_REAL_H
#define PRELOAD_REAL_H

#include <fcntl.h>
#include <mqueue.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define WRAPPER __attribute__((visibility("default")))

_Noreturn void __longjmp_chk(jmp_buf place, int value);

/* With a version where libc has an older, incompatible one that dlsym might choose. */
/* clang-format off */
#define REAL_FUNCTIONS(X, VERSIONED)                                                               \
    X(pthread_mutex_lock) X(pthread_mutex_trylock) X(pthread_mutex_unlock)                         \
    X(pthread_mutex_timedlock) X(pthread_mutex_clocklock) X(pthread_mutex_destroy)                 \
    X(pthread_spin_lock) X(pthread_spin_trylock) X(pthread_spin_unlock)                            \
    X(pthread_rwlock_rdlock) X(pthread_rwlock_tryrdlock) X(pthread_rwlock_clockrdlock)             \
    X(pthread_rwlock_wrlock) X(pthread_rwlock_trywrlock) X(pthread_rwlock_clockwrlock)             \
    X(pthread_rwlock_unlock) X(pthread_rwlock_destroy)                                             \
    VERSIONED(pthread_cond_wait, "GLIBC_2.3.2") VERSIONED(pthread_cond_signal, "GLIBC_2.3.2")      \
    VERSIONED(pthread_cond_broadcast, "GLIBC_2.3.2") X(pthread_cond_clockwait)                     \
    X(pthread_barrier_wait) X(pthread_once)                                                        \
    X(sem_wait) X(sem_trywait) X(sem_clockwait) X(sem_post)                                        \
    X(pthread_create) X(pthread_clockjoin_np) X(pthread_tryjoin_np) X(pthread_cancel)              \
    X(clock_gettime) X(gettimeofday) X(clock_nanosleep)                             \
    X(timerfd_settime) VERSIONED(timer_settime, "GLIBC_2.3.3")                                     \
    X(timerfd_create) X(timerfd_gettime) X(mq_timedreceive) X(mq_timedsend)                                                             \
    X(sysconf) X(get_nprocs) X(get_nprocs_conf) X(sched_getcpu)                                    \
    VERSIONED(sched_getaffinity, "GLIBC_2.3.4") VERSIONED(sched_setaffinity, "GLIBC_2.3.4")        \
    VERSIONED(pthread_getaffinity_np, "GLIBC_2.3.4")                                               \
    VERSIONED(pthread_setaffinity_np, "GLIBC_2.3.4")                                               \
    VERSIONED(pthread_attr_setaffinity_np, "GLIBC_2.3.4")                                          \
    X(read) X(readv) X(recvfrom) X(recvmsg) X(write) X(writev) X(sendto) X(sendmsg)                \
    X(pread) X(pwrite) X(fsync) X(fdatasync) X(flock) X(accept4) X(connect) X(listen) X(sendfile)                        \
    X(pipe2) X(eventfd) X(socketpair) X(dup) X(dup2) X(dup3) X(fcntl) X(close) X(shutdown)         \
    X(ppoll) X(pselect) X(select) X(epoll_create) X(epoll_create1) X(epoll_ctl) X(epoll_pwait)                                      \
    X(syscall) X(sigaction) X(signal) X(pthread_sigmask) X(sigsuspend) X(pause)  \
    X(epoll_pwait2) X(sigtimedwait) X(kill) X(closefrom) X(execve) X(execvpe) X(fexecve) X(pclose)                                           \
    X(longjmp) X(_longjmp) X(siglongjmp) X(__longjmp_chk)                                          \
    X(fork) VERSIONED(posix_spawn, "GLIBC_2.15") VERSIONED(posix_spawnp, "GLIBC_2.15")    \
    X(system) X(popen) X(wait4) X(waitid) X(_exit) VERSIONED(quick_exit, "GLIBC_2.24")
/* clang-format on */

#define REAL_MEMBER(name, ...) __typeof__(name) *name;
struct real_functions {
    REAL_FUNCTIONS(REAL_MEMBER, REAL_MEMBER)
};
#undef REAL_MEMBER

extern struct real_functions real_functions __attribute__((visibility("hidden")));

void real_resolve(void);

#define REAL(name)                                                                                 \
    (__builtin_expect(!real_functions.name, 0) ? real_resolve() : (void)0, real_functions.name)

#endif
