/* What the test programs with several processes share. */
#ifndef TESTS_PROGRAMS_PROCESSES_H
#define TESTS_PROGRAMS_PROCESSES_H

#include "tests/programs/util.h"

#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>

/* Runs body(id) in a child process, in the region "worker". */
static inline pid_t fork_worker(void (*body)(int id), int id) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        worker_main(&(struct worker){.body = body, .id = id});
        _exit(0);
    }
    return child;
}

/* As `run_workers`, with a process for each. */
static inline void fork_workers(int count, void (*body)(int id)) {
    pid_t children[count];
    for (int id = 0; id < count; id++) {
        children[id] = fork_worker(body, id);
    }
    for (int id = 0; id < count; id++) {
        check_exits(children[id], 0);
    }
}

static inline void kill_child(pid_t child) {
    int status = 0;
    OK(kill(child, SIGKILL));
    CHECK_EQ(waitpid(child, &status, 0), child);
    CHECK_EQ(status, W_EXITCODE(0, SIGKILL));
}

/* Zeroed memory that forked children share. */
static inline void *shared_memory(size_t size) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    return memory;
}

/* `robustness` is PTHREAD_MUTEX_STALLED or PTHREAD_MUTEX_ROBUST. */
static inline void share_mutex(pthread_mutex_t *mutex, int robustness) {
    pthread_mutexattr_t kind;
    OK(pthread_mutexattr_init(&kind));
    OK(pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutexattr_setrobust(&kind, robustness));
    OK(pthread_mutex_init(mutex, &kind));
}

static inline void share_rwlock(pthread_rwlock_t *lock) {
    pthread_rwlockattr_t kind;
    OK(pthread_rwlockattr_init(&kind));
    OK(pthread_rwlockattr_setpshared(&kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(lock, &kind));
}

static inline void share_cond(pthread_cond_t *cond) {
    pthread_condattr_t kind;
    OK(pthread_condattr_init(&kind));
    OK(pthread_condattr_setpshared(&kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_cond_init(cond, &kind));
}

static inline void share_barrier(pthread_barrier_t *barrier, int count) {
    pthread_barrierattr_t kind;
    OK(pthread_barrierattr_init(&kind));
    OK(pthread_barrierattr_setpshared(&kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_barrier_init(barrier, &kind, count));
}

static inline void futex_await(atomic_int *word, int wanted) {
    for (int seen; (seen = *word) != wanted;) {
        CHECK(syscall(SYS_futex, word, FUTEX_WAIT, seen, NULL) == 0 || errno == EAGAIN);
    }
}

static inline void futex_announce(atomic_int *word, int value) {
    *word = value;
    CHECK(syscall(SYS_futex, word, FUTEX_WAKE, INT32_MAX) >= 0);
}

/* A little of everything that the runtime takes part in, to show that a process is still sound. */
static inline void exercise(UNUSED int id) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static int counter;
    locked_increments(&mutex, &counter, 10);
    int64_t start_ns = now_ns(CLOCK_MONOTONIC);
    nap(200 * US);
    CHECK(now_ns(CLOCK_MONOTONIC) - start_ns >= 200 * US);
    burn(MS);
}

/* The parent if that is `warpsight`, and otherwise zero. */
static inline pid_t launcher_pid(void) {
    char path[32], name[16] = "";
    snprintf(path, sizeof path, "/proc/%d/comm", getppid());
    int file = open(path, O_RDONLY);
    CHECK(read(file, name, sizeof name - 1) > 0);
    OK(close(file));
    return strcmp(name, "warpsight\n") == 0 ? getppid() : 0;
}

static inline void await_end_of(pid_t process) {
    while (process && kill(process, 0) == 0) {
        nap(2 * MS);
    }
}

/* Nobody sees the status of a process that outlives the command. The driver reads a file instead,
 * which gets either a failed check or the word from `outlive_end`. */
static inline void outlive_begin(void) {
    alarm(60);
    int file = open("survivor", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    CHECK_EQ(dup2(file, STDERR_FILENO), STDERR_FILENO);
}

static inline void outlive_end(void) { dprintf(STDERR_FILENO, "finished\n"); }

#endif
