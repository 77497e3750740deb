/* Programs to sample: sampled SCENARIO THREADS MILLIONS. Each thread does that many million rounds;
 * zero threads are one for each core. */
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <warpsight.h>

#define APART __attribute__((noinline, noclone))

enum { MOST_THREADS = 64, WORDS_IN_LINE = 8, SMALL = 1 << 15, LARGE = 1 << 21 };

static long rounds;
static _Alignas(64) volatile long counters[MOST_THREADS];
static _Alignas(64) volatile long padded[MOST_THREADS * WORDS_IN_LINE];
static _Alignas(64) long tickets[WORDS_IN_LINE];
static _Alignas(64) volatile int finished[2 * WORDS_IN_LINE];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t all_started;
static volatile uint64_t sink;

static inline uint64_t stir(uint64_t value, long times) {
    for (long time = 0; time < times; time++) {
        value = value * UINT64_C(6364136223846793005) + 1;
        __asm__ volatile("" : "+r"(value));
    }
    return value;
}

APART static void count(volatile long *counter) {
    uint64_t value = 1;
    WARP_BEGIN("count");
    for (long round = 0; round < rounds; round++) {
        value = stir(value, 2);
        *counter += (long)value; /* the shared line */
    }
    WARP_END("count");
}

static void run_shared(long thread) { count(&counters[thread]); }
static void run_padded(long thread) { count(&padded[thread * WORDS_IN_LINE]); }

static void run_atomic(long thread) {
    for (long round = 0; round < rounds; round++) {
        __atomic_fetch_add(tickets, (long)stir((uint64_t)thread, 8), __ATOMIC_RELAXED);
    }
}

static void run_locked(long thread) {
    for (long round = 0; round < rounds / 1000; round++) {
        WARP_BEGIN("critical");
        pthread_mutex_lock(&lock);
        padded[thread * WORDS_IN_LINE] = (long)stir(1, 900);
        pthread_mutex_unlock(&lock);
        WARP_END("critical");
        stir(1, 100);
    }
}

APART static void leaf(long times) { stir(1, times); }

APART static void first_half(void) {
    leaf(1000);
    __asm__ volatile("");
}

APART static void second_half(void) {
    WARP_BEGIN("second");
    leaf(1000);
    WARP_END("second");
}

/* It is entered once, long before most samples. */
APART static void run_halves(long thread) {
    for (long round = 0; round < rounds / 2000; round++) {
        first_half();
        second_half();
    }
    sink = (uint64_t)thread;
}

/* A cycle through one word of each line, in an order that no prefetcher follows. */
static uint32_t *new_maze(size_t words) {
    enum { STEP = 16 };
    uint32_t *maze = calloc(words, sizeof *maze);
    for (size_t line = 0; maze && line < words / STEP; line++) {
        maze[line * STEP] = (uint32_t)((line * 1664525 + 1013904223) % (words / STEP) * STEP);
    }
    return maze;
}

APART static void chase(const uint32_t *maze, long steps) {
    uint32_t at = 0;
    for (long step = 0; step < steps; step++) {
        at = maze[at];
    }
    sink = at;
}

/* The host does several of these at once, and the simulated core cannot. */
APART static void spread(long times) {
    uint64_t sums[4] = {1, 2, 3, 4};
    for (long time = 0; time < times; time++) {
        __asm__ volatile("add %4, %0; xor %4, %1; add %4, %2; xor %4, %3"
                         : "+r"(sums[0]), "+r"(sums[1]), "+r"(sums[2]), "+r"(sums[3])
                         : "r"(time));
    }
}

/* Each of these raises a signal first, from which the benchmarks simulate it whole. */
static void run_maze(size_t words) {
    uint32_t *maze = new_maze(words);
    raise(SIGWINCH);
    WARP_BEGIN("long");
    chase(maze, rounds);
    WARP_END("long");
    free(maze);
}

static void run_near(__attribute__((unused)) long thread) { run_maze(SMALL); }
static void run_far(__attribute__((unused)) long thread) { run_maze(LARGE); }

static void run_phases(long thread) {
    uint32_t *maze = new_maze(SMALL);
    leaf(rounds / 4 + thread);
    raise(SIGWINCH);
    WARP_BEGIN("long");
    spread(rounds);
    chase(maze, rounds / 4);
    leaf(rounds / 2);
    WARP_END("long");
    free(maze);
}

static int by_value(const void *left, const void *right) {
    return (*(const uint32_t *)left > *(const uint32_t *)right) -
           (*(const uint32_t *)left < *(const uint32_t *)right);
}

static void run_sorts(long thread) {
    static uint32_t values[SMALL];
    uint64_t value = (uint64_t)thread;
    qsort(values, SMALL, sizeof *values, by_value); /* the first makes a system call */
    raise(SIGWINCH);
    WARP_BEGIN("long");
    for (long done = 0; done < rounds; done += SMALL) {
        for (size_t index = 0; index < SMALL; index++) {
            values[index] = (uint32_t)((value = stir(value, 1)) >> 32);
        }
        qsort(values, SMALL, sizeof *values, by_value);
    }
    WARP_END("long");
}

static void run_spinning(long thread) {
    while (thread && !*finished) {
    }
    leaf(thread ? 0 : rounds);
    *finished = 1;
}

static void run_clock(long thread) {
    struct timespec now;
    for (long round = 0; round < rounds / 20; round++) {
        clock_gettime(CLOCK_MONOTONIC, &now);
        sink = (uint64_t)(time(NULL) + thread);
    }
}

static void run_unsupported(long thread) {
    leaf(rounds / 2 + thread);
    for (long round = 0; round < rounds / 2000; round++) {
        leaf(1000);
        __asm__ volatile("mov %%cs, %%eax" ::: "eax");
    }
}

static void run_calling(long thread) {
    for (long round = 0; round < rounds / 100000; round++) {
        for (int time = 0; time < 50; time++) {
            first_half();
        }
        for (int time = 0; time < 50; time++) {
            second_half();
        }
        sink = (uint64_t)(getppid() + thread);
    }
}

static void run_unbalanced(long thread) {
    for (long round = 0; round < rounds / 1000; round++) {
        WARP_BEGIN("critical");
        leaf(1000 + thread);
    }
}

APART static void run_mapped(long thread) {
    char path[] = "/tmp/sampled-XXXXXX";
    int file = mkstemp(path);
    const volatile char *bytes = pwrite(file, "1", 1, 0) == 1 && ftruncate(file, SMALL) == 0
                                     ? mmap(NULL, SMALL, PROT_READ, MAP_PRIVATE, file, 0)
                                     : NULL;
    for (long round = 0; bytes && round < 3 * rounds; round++) {
        if (!*bytes) {
            leaf(1000 + thread);
        }
    }
    sink = ftruncate(file, 0) == 0 && unlink(path) == 0;
}

/* A unit of work for each 500 rounds. Those of the second half cost three times as much. Of threads
 * that try at once, only one succeeds. */
static void run_retrying(long thread) {
    pthread_barrier_wait(&all_started);
    WARP_BEGIN("long");
    for (long done = 0; done < rounds / 500; done++) {
        for (bool won = false; !won;) {
            WARP_BEGIN("try");
            long seen = __atomic_load_n(tickets, __ATOMIC_RELAXED);
            leaf(done < rounds / 1000 ? 100 : 300);
            won = __atomic_compare_exchange_n(tickets, &seen, seen + thread + 1, false,
                                              __ATOMIC_RELAXED, __ATOMIC_RELAXED);
            WARP_END("try");
        }
        WARP_PROGRESS("unit");
    }
    WARP_END("long");
    WARP_PROGRESS("outside");
}

/* The rest spin for the first thread, which makes a call that is not modelled. */
static void run_leaving(long thread) {
    pthread_barrier_wait(&all_started);
    WARP_BEGIN("long");
    leaf(thread ? 0 : rounds);
    sink = thread ? 0 : (uint64_t)getppid();
    run_spinning(thread);
    WARP_END("long");
}

/* Only if the region takes no time does it make a system call. */
static void run_hasty(long thread) {
    WARP_BEGIN("long");
    uint64_t began = __builtin_ia32_rdtsc();
    WARP_BEGIN("second");
    leaf(rounds + thread);
    WARP_END("second");
    sink = __builtin_ia32_rdtsc() - began < (uint64_t)rounds ? (uint64_t)getppid() : 0;
    WARP_END("long");
}

/* Two threads each give way if the other wants to go on too. In step, neither ever does. */
static void run_polite(long thread) {
    volatile long *own = &padded[thread * WORDS_IN_LINE];
    volatile long *other = &padded[!thread * WORDS_IN_LINE];
    pthread_barrier_wait(&all_started);
    WARP_BEGIN("long");
    for (__atomic_fetch_add(tickets, 1, __ATOMIC_RELAXED);
         __atomic_load_n(tickets, __ATOMIC_RELAXED) < 2;) {
    }
    for (bool met = true; met;) {
        *own = 1;
        leaf(rounds);
        met = *other;
        leaf(rounds);
        *own = 0;
        leaf(rounds / 2);
    }
    WARP_END("long");
}

/* Each thread's first allocation makes it an arena. */
static void run_allocating(long thread) {
    pthread_barrier_wait(&all_started);
    WARP_BEGIN("long");
    void *block = malloc(100);
    __asm__ volatile("" : : "r"(block));
    leaf(rounds + thread);
    free(block);
    WARP_END("long");
}

static const struct {
    const char *name;
    void (*run)(long thread);
} scenarios[] = {{"shared", run_shared},
                 {"padded", run_padded},
                 {"atomic", run_atomic},
                 {"locked", run_locked},
                 {"halves", run_halves},
                 {"near", run_near},
                 {"far", run_far},
                 {"phases", run_phases},
                 {"sorts", run_sorts},
                 {"spinning", run_spinning},
                 {"clock", run_clock},
                 {"calling", run_calling},
                 {"unbalanced", run_unbalanced},
                 {"retrying", run_retrying},
                 {"leaving", run_leaving},
                 {"polite", run_polite},
                 {"hasty", run_hasty},
                 {"allocating", run_allocating},
                 {"mapped", run_mapped},
                 {"unsupported", run_unsupported}};
static size_t chosen;

static void *start(void *thread) {
    scenarios[chosen].run((long)thread);
    return NULL;
}

int main(int argc, char **argv) {
    while (argc == 4 && chosen < sizeof scenarios / sizeof *scenarios &&
           strcmp(scenarios[chosen].name, argv[1]) != 0) {
        chosen++;
    }
    if (argc != 4 || chosen == sizeof scenarios / sizeof *scenarios) {
        return 2;
    }
    pthread_t handles[MOST_THREADS];
    long threads = strtol(argv[2], NULL, 10);
    threads = threads ? threads : sysconf(_SC_NPROCESSORS_ONLN);
    threads = threads < MOST_THREADS ? threads : MOST_THREADS;
    rounds = (long)(1e6 * strtod(argv[3], NULL));
    pthread_barrier_init(&all_started, NULL, (unsigned)threads);
    printf("%ld threads\n", threads);
    fflush(stdout);
    for (long thread = 1; thread < threads; thread++) {
        pthread_create(&handles[thread], NULL, start, (void *)thread);
    }
    start(NULL);
    for (long thread = 1; thread < threads; thread++) {
        pthread_join(handles[thread], NULL);
    }
    return 0;
}
