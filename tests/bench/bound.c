/* Kernels that are each bound by one thing. `bound NAME` runs one in the region "kernel", and
 * prints the seconds that it took there. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <warpsight.h>

enum { MILLION = 1000000, SIDE = 1024, ROWS = 96, TILE = 32, LINE_WORDS = 8 };

static uint64_t *words;
static size_t count;
static volatile uint64_t sink;
static _Alignas(128) volatile uint64_t counters[4 * LINE_WORDS];
static _Alignas(128) _Atomic uint64_t total;

static uint64_t mix(uint64_t value) {
    value = (value ^ value >> 31) * UINT64_C(0x9e3779b97f4a7c15);
    return value ^ value >> 27;
}

static void hash(size_t thread) {
    uint64_t sum = thread;
    for (uint64_t round = 0; round < 300 * MILLION; round++) {
        sum += mix(round);
    }
    sink = sum;
}

static void orbit(size_t thread) {
    double x = (double)thread;
    double y = 0;
    for (int round = 0; round < 150 * MILLION; round++) {
        double next = x * x - y * y - 0.12;
        y = 2 * x * y + 0.74;
        x = next;
    }
    sink = x > y;
}

static int by_value(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void sort(size_t thread) {
    for (uint64_t round = thread; round < 50000; round++) {
        for (size_t at = 0; at < count; at++) {
            words[at] = mix(round * count + at);
        }
        qsort(words, count, sizeof *words, by_value);
    }
}

static void tally(size_t thread) {
    for (uint64_t round = thread, rounds = count > MILLION ? 40 * MILLION : 200 * MILLION;
         round < rounds; round++) {
        words[mix(round) & (count - 1)]++;
    }
}

static void chase(size_t thread) {
    uint64_t at = thread;
    for (uint64_t left = count > MILLION ? 3 * MILLION : 80 * MILLION; left; left--) {
        at = words[at];
    }
    sink = at;
}

static void stream(size_t thread) {
    for (size_t round = thread; round < 40; round++) {
        for (size_t at = 0; at < count / 2; at++) {
            words[at] += 3 * words[count / 2 + at];
        }
    }
}

static void multiply_by(size_t tile) {
    uint64_t *right = words + SIDE * SIDE;
    uint64_t *product = right + SIDE * SIDE;
    for (size_t steps = 0; steps < SIDE; steps += tile) {
        for (size_t columns = 0; columns < SIDE; columns += tile) {
            for (size_t row = 0; row < ROWS; row++) {
                for (size_t column = columns; column < columns + tile; column++) {
                    uint64_t sum = 0;
                    for (size_t step = steps; step < steps + tile; step++) {
                        sum += words[row * SIDE + step] * right[step * (SIDE - 8) + column];
                    }
                    product[row * SIDE + column] += sum;
                }
            }
        }
    }
}

static void multiply(size_t thread) {
    for (size_t round = thread; round < 4; round++) {
        multiply_by(SIDE);
    }
}

static void blocked(size_t thread) {
    for (size_t round = thread; round < 4; round++) {
        multiply_by(TILE);
    }
}

static void count_in(volatile uint64_t *counter) {
    for (uint64_t round = 0; round < 100 * MILLION; round++) {
        *counter += mix(mix(round));
    }
}

static void share(size_t thread) { count_in(&counters[thread]); }

static void padded(size_t thread) { count_in(&counters[2 * LINE_WORDS * thread]); }

static void contend(size_t thread) {
    for (uint64_t round = 0, value = thread; round < 2 * MILLION; round++) {
        for (int step = 0; step < 40; step++) {
            value = mix(value + 1);
        }
        total += value;
    }
}

static const struct kernel {
    const char *name;
    void (*run)(size_t thread);
    size_t threads;
    size_t bytes;
} kernels[] = {
    {"hash", hash, 1, 64},
    {"orbit", orbit, 1, 64},
    {"sort", sort, 1, 1 << 10},
    {"tally-near", tally, 1, 1 << 19},
    {"chase-near", chase, 1, 1 << 18},
    {"multiply", multiply, 1, 1 << 25},
    {"blocked", blocked, 1, 1 << 25},
    {"tally-far", tally, 1, 1 << 28},
    {"chase-far", chase, 1, 1 << 28},
    {"stream", stream, 1, 1 << 28},
    {"share", share, 2, 64},
    {"padded", padded, 2, 64},
    {"contend", contend, 2, 64},
};
static const struct kernel *kernel = kernels;

static void *work(void *thread) {
    WARP_BEGIN("kernel");
    kernel->run((size_t)thread);
    WARP_END("kernel");
    return NULL;
}

int main(int argc, char **argv) {
    while (argc != 2 || strcmp(kernel->name, argv[1]) != 0) {
        if (++kernel == kernels + sizeof kernels / sizeof *kernels) {
            return 2;
        }
    }
    count = kernel->bytes / sizeof *words;
    words = malloc(kernel->bytes);
    /* As places, these go through them all in one cycle. */
    for (size_t at = 0; words && at < count; at++) {
        words[at] = (at * 1664525 + 1013904223) & (count - 1);
    }
    struct timespec times[2];
    pthread_t other = 0;
    clock_gettime(CLOCK_MONOTONIC, &times[0]);
    if (!words || (kernel->threads > 1 && pthread_create(&other, NULL, work, (void *)1))) {
        return 1;
    }
    work(NULL);
    if (kernel->threads > 1) {
        pthread_join(other, NULL);
    }
    clock_gettime(CLOCK_MONOTONIC, &times[1]);
    printf("%f\n", (double)(times[1].tv_sec - times[0].tv_sec) +
                       (double)(times[1].tv_nsec - times[0].tv_nsec) / 1e9);
    return 0;
}
