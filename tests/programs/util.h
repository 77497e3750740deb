/* What the test programs share, in C and C++. A failed check names its line and exits 1. */
#ifndef TESTS_PROGRAMS_UTIL_H
#define TESTS_PROGRAMS_UTIL_H

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <warpsight.h>
#ifndef __cplusplus
#include <stdatomic.h>
#endif

#define US INT64_C(1000)
#define MS (1000 * US)
#define SECOND (1000 * MS)
#define FOREVER (600 * SECOND) /* a timeout that must not expire */
#define UNUSED __attribute__((unused))
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

#define CHECK_EQ(actual, expected)                                                                 \
    check_equal((int64_t)(actual), (int64_t)(expected), #actual, __FILE__, __LINE__)
#define CHECK(condition) check_equal(!!(condition), 1, #condition, __FILE__, __LINE__)
#define OK(call) check_equal((call), 0, #call, __FILE__, __LINE__)
#define CHECK_FAILS(call, error) (CHECK_EQ(call, -1), CHECK_EQ(errno, error))
/* The call returns `result`, and not before `until`, which it names, has come 3 ms from now. */
#define CHECK_TIMES_OUT(clock, until, call, result)                                                \
    do {                                                                                           \
        const struct timespec until = deadline(clock, 3 * MS);                                     \
        CHECK_EQ(call, result);                                                                    \
        CHECK(now_ns(clock) >= to_ns(until));                                                      \
    } while (0)

static inline void check_equal(int64_t actual, int64_t expected, const char *text, const char *file,
                               int line) {
    if (actual != expected) {
        dprintf(STDERR_FILENO, "%s:%d: %s is %ld, not %ld (errno %d)\n", file, line, text, actual,
                expected, errno);
        _exit(1);
    }
}

static inline int64_t to_ns(struct timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }

static inline struct timespec from_ns(int64_t ns) {
    struct timespec time = {ns / SECOND, ns % SECOND};
    return time;
}

static inline int64_t now_ns(clockid_t clock) {
    struct timespec time;
    OK(clock_gettime(clock, &time));
    return to_ns(time);
}

static inline struct timespec deadline(clockid_t clock, int64_t after_ns) {
    return from_ns(now_ns(clock) + after_ns);
}

/* Computes for this much of the thread's CPU time, which is real under the runtime too. */
static inline void burn(int64_t ns) {
    int64_t end_ns = now_ns(CLOCK_THREAD_CPUTIME_ID) + ns;
    while (now_ns(CLOCK_THREAD_CPUTIME_ID) < end_ns) {
        for (int i = 0; i < 4000; i++) {
            __asm__ volatile("");
        }
    }
}

#define BURN_IN(region, ns)                                                                        \
    do {                                                                                           \
        WARP_BEGIN(region);                                                                        \
        burn(ns);                                                                                  \
        WARP_END(region);                                                                          \
    } while (0)

static inline void nap(int64_t ns) {
    struct timespec length = from_ns(ns);
    OK(nanosleep(&length, NULL));
}

static inline pthread_t spawn(void *(*body)(void *), void *argument) {
    pthread_t thread;
    OK(pthread_create(&thread, NULL, body, argument));
    return thread;
}

static inline void *join(pthread_t thread) {
    void *result = NULL;
    OK(pthread_join(thread, &result));
    return result;
}

struct worker {
    pthread_t thread;
    void (*body)(int id);
    int id;
};

static inline void *worker_main(void *argument) {
    const struct worker *worker = (const struct worker *)argument;
    WARP_BEGIN("worker");
    worker->body(worker->id);
    WARP_END("worker");
    return NULL;
}

/* Runs body(0) to body(count - 1) to their ends, each in a thread and in the region "worker". */
static inline void run_workers(int count, void (*body)(int id)) {
    struct worker workers[count];
    for (int id = 0; id < count; id++) {
        workers[id].body = body;
        workers[id].id = id;
        workers[id].thread = spawn(worker_main, &workers[id]);
    }
    for (int id = 0; id < count; id++) {
        join(workers[id].thread);
    }
}

/* Returns whether this was the serial thread. */
static inline bool meet(pthread_barrier_t *barrier) {
    int result = pthread_barrier_wait(barrier);
    CHECK(result == 0 || result == PTHREAD_BARRIER_SERIAL_THREAD);
    return result != 0;
}

/* Loses updates unless the callers exclude each other. */
static inline void slow_increment(volatile int *counter) {
    int value = *counter;
    burn(10 * US);
    *counter = value + 1;
}

static inline void locked_increments(pthread_mutex_t *mutex, int *counter, int times) {
    for (int i = 0; i < times; i++) {
        OK(pthread_mutex_lock(mutex));
        slow_increment(counter);
        OK(pthread_mutex_unlock(mutex));
    }
}

static inline void handle_signal(int number, void (*handler)(int), int flags) {
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = handler;
    action.sa_flags = flags;
    OK(sigaction(number, &action, NULL));
}

static inline void do_nothing(UNUSED int number) {}

/* A thread that sends SIGUSR1 to its creator every 2 ms. One signal could come too early. */
struct interrupter {
    pthread_t thread, victim;
    bool stop;
};

static inline void *interrupter_main(void *argument) {
    struct interrupter *self = (struct interrupter *)argument;
    while (!__atomic_load_n(&self->stop, __ATOMIC_SEQ_CST)) {
        nap(2 * MS);
        OK(pthread_kill(self->victim, SIGUSR1));
    }
    return NULL;
}

static inline void interrupter_start(struct interrupter *self, void (*handler)(int)) {
    handle_signal(SIGUSR1, handler, 0);
    self->victim = pthread_self();
    self->stop = false;
    self->thread = spawn(interrupter_main, self);
}

static inline void interrupter_stop(struct interrupter *self) {
    __atomic_store_n(&self->stop, true, __ATOMIC_SEQ_CST);
    join(self->thread);
}

static inline void check_exits(pid_t child, int expected) {
    int status = 0;
    CHECK(child > 0);
    CHECK_EQ(waitpid(child, &status, 0), child);
    CHECK_EQ(status, W_EXITCODE(expected, 0));
}

static inline void send_byte(int descriptor) { CHECK_EQ(write(descriptor, "x", 1), 1); }

static inline void receive_byte(int descriptor) {
    char byte = 0;
    CHECK_EQ(read(descriptor, &byte, 1), 1);
    CHECK_EQ(byte, 'x');
}

/* Whether this word of the program's `arguments` line was chosen. */
static inline bool chosen(char **argv, const char *word) {
    return argv[1] && strcmp(argv[1], word) == 0;
}

/* The target's core count; natively, the number of cores that we may use. */
static inline int target_cores(void) {
    const char *text = getenv("TEST_CORES");
    if (text) {
        return (int)strtol(text, NULL, 10);
    }
    cpu_set_t set;
    OK(sched_getaffinity(0, sizeof set, &set));
    return CPU_COUNT(&set);
}

#endif
