/* Prints, as JSON, what a region, an uncontended lock and a call cost in ticks of the time-stamp
 * counter, which unlike the clocks stays real under the runtime. "tick_ns" holds only natively. */
#include <err.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <warpsight.h>
#include <x86intrin.h>

enum { BATCHES = 21, ITERATIONS = 100000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t finished;

static void enter_regions(void) {
    for (int i = 0; i < ITERATIONS; i++) {
        WARP_BEGIN("empty");
        WARP_END("empty");
    }
}

static void take_locks(void) {
    for (int i = 0; i < ITERATIONS; i++) {
        pthread_mutex_lock(&lock);
        pthread_mutex_unlock(&lock);
    }
}

__attribute__((noinline)) void leaf(void) { __asm__ volatile(""); }

static void make_calls(void) {
    for (int i = 0; i < ITERATIONS; i++) {
        leaf();
    }
}

static int compare_ticks(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* The loop's own cost is left in, so the figure is an upper bound. */
static double ticks_per_iteration(void (*batch)(void)) {
    uint64_t ticks[BATCHES];
    for (int i = 0; i < BATCHES; i++) {
        uint64_t start = __rdtsc();
        batch();
        ticks[i] = __rdtsc() - start;
    }
    qsort(ticks, BATCHES, sizeof *ticks, compare_ticks);
    uint64_t median = ticks[BATCHES / 2];
    return (double)median / ITERATIONS;
}

static double now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void *wait_until_finished(void *unused) {
    while (sem_wait(&finished) != 0) {
    }
    return unused;
}

int main(void) {
    /* glibc leaves the atomic instructions out of a mutex until there is a second thread. */
    pthread_t second;
    sem_init(&finished, 0, 0);
    if (pthread_create(&second, NULL, wait_until_finished, NULL) != 0) {
        errx(1, "cannot start a thread");
    }
    double start_ns = now_ns();
    uint64_t start_ticks = __rdtsc();
    double region_ticks = ticks_per_iteration(enter_regions);
    double lock_ticks = ticks_per_iteration(take_locks);
    double call_ticks = ticks_per_iteration(make_calls);
    double tick_ns = (now_ns() - start_ns) / (double)(__rdtsc() - start_ticks);
    sem_post(&finished);
    pthread_join(second, NULL);
    printf("{\"region_ticks\": %f, \"lock_ticks\": %f, \"call_ticks\": %f, \"calls\": %d, "
           "\"tick_ns\": %f}\n",
           region_ticks, lock_ticks, call_ticks, BATCHES * ITERATIONS, tick_ns);
    return 0;
}
