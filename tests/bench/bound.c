/* Kernels that are each bound by one thing. `bound NAME` runs one in the region "kernel", and
 * prints the seconds that it took there. */
#include <emmintrin.h>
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

static void attract(size_t thread) {
    enum { BODIES = 64 };
    double places[BODIES][2];
    for (size_t body = 0; body < BODIES; body++) {
        places[body][0] = (double)(mix(body + 1) % 1000);
        places[body][1] = (double)(mix(body + BODIES) % 1000);
    }
    for (size_t step = thread; step < 40000 * BODIES / 2; step++) {
        double *own = places[step % BODIES];
        double pull[2] = {0, 0};
        for (size_t other = 0; other < BODIES; other++) {
            double x = places[other][0] - own[0];
            double y = places[other][1] - own[1];
            double square = x * x + y * y + 1;
            double weight = 1 / (square * _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set1_pd(square))));
            pull[0] += x * weight;
            pull[1] += y * weight;
        }
        own[0] += pull[0];
        own[1] += pull[1];
    }
    sink = places[0][0] > places[1][1];
}

static void parse(size_t thread) {
    uint64_t sum = thread;
    char text[24];
    for (uint64_t round = 0; round < 4 * MILLION; round++) {
        snprintf(text, sizeof text, "%u", (unsigned)(mix(round) >> (32 + round % 29)));
        sum += strtoul(text, NULL, 10);
    }
    sink = sum;
}

static void descend(size_t thread) {
    uint64_t sum = thread;
    for (uint64_t round = 0; round < 4 * MILLION; round++) {
        size_t at = 1;
        for (uint64_t key = mix(round); at < count; key >>= 1) {
            at = 2 * at + ((words[at] ^ key) & 1);
        }
        sum += at;
    }
    sink = sum;
}

static void vote(size_t thread) {
    for (uint64_t round = 0; round < 3 * MILLION; round++) {
        __atomic_fetch_add(&words[mix(2 * round + thread) & (count - 1)], 1, __ATOMIC_RELAXED);
    }
}

/* The next four were written after the model and its probes, as a check on them. */

static void edit(size_t thread) {
    enum { LENGTH = 1000 };
    static uint32_t rows[2][LENGTH + 1];
    for (uint32_t row = (uint32_t)thread; row < 150000; row++) {
        const uint32_t *above = rows[row % 2];
        uint32_t *own = rows[1 - row % 2];
        uint64_t letter = mix(row) % 4;
        own[0] = row;
        for (size_t at = 1; at <= LENGTH; at++) {
            uint32_t gap = 1 + (above[at] < own[at - 1] ? above[at] : own[at - 1]);
            uint32_t swap = above[at - 1] + (words[at] / 32 % 4 != letter);
            own[at] = gap < swap ? gap : swap;
        }
    }
    sink = rows[0][LENGTH];
}

static void sift(size_t thread) {
    for (uint64_t round = thread; round < 6 * MILLION; round++) {
        uint64_t key = words[1] + mix(round) % count;
        size_t at = 1;
        for (size_t child; (child = 2 * at) < count; at = child) {
            child += words[child + 1] < words[child];
            if (words[child] >= key) {
                break;
            }
            words[at] = words[child];
        }
        words[at] = key;
    }
}

static void smooth(size_t thread) {
    for (size_t round = thread; round < 25; round++) {
        for (size_t at = SIDE; at < count - SIDE; at++) {
            words[at] = (words[at - SIDE] + words[at + SIDE] + words[at + 1] + words[at]) / 4;
        }
    }
}

static void mingle(size_t thread) {
    for (uint64_t round = 0; round < 15 * MILLION; round++) {
        words[(mix(round + thread * 15 * MILLION) & (count - 2)) + thread] += round;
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
    {"attract", attract, 1, 64},
    {"parse", parse, 1, 64},
    {"descend", descend, 1, 1 << 21},
    {"vote", vote, 2, 1 << 14},
    {"edit", edit, 1, 1 << 13},
    {"sift", sift, 1, 1 << 17},
    {"smooth", smooth, 1, 1 << 26},
    {"mingle", mingle, 2, 1 << 16},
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
