/* Loops to simulate, by name. Those for one thread miss the first-level cache in different ways.
 * "share N" has two threads, each of which adds to one counter in every Nth of its rounds. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 256, CELLS = SIDE * SIDE, TABLE = 8192, ROUNDS = 8000000 };

static float left[CELLS], right[CELLS], product[CELLS];
static uint32_t table[TABLE];
static _Atomic uint64_t shared;

static uint64_t mix(uint64_t value) { return value * UINT64_C(6364136223846793005) + 1; }

static void stream(void) {
    for (int at = 0; at < ROUNDS; at++) {
        product[at % CELLS] += left[at % CELLS];
    }
}

static void matrix(void) {
    for (int cell = 0; cell < CELLS / 2; cell++) {
        for (int step = 0; step < SIDE; step++) {
            product[cell] += left[cell / SIDE * SIDE + step] * right[step * SIDE + cell % SIDE];
        }
    }
}

static void histogram(void) {
    for (uint64_t round = 0, value = 1; round < ROUNDS; round++, value = mix(value)) {
        table[(value >> 40) % TABLE]++;
    }
}

static void search(void) {
    for (int at = 0; at < CELLS; at++) {
        left[at] = (float)at;
    }
    for (uint64_t round = 0, value = 1; round < ROUNDS / 16; round++, value = mix(value)) {
        size_t low = 0;
        for (size_t step = CELLS / 2; step; step /= 2) {
            low += left[low + step] <= (float)(value >> 48) ? step : 0;
        }
        table[0] += (uint32_t)low;
    }
}

static void *share(void *period) {
    for (uint64_t value = (uintptr_t)&period; value;) {
        for (uintptr_t round = 0; round < (uintptr_t)period; round++) {
            value = mix(value);
        }
        shared += value;
    }
    return NULL;
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(void);
    } kernels[] = {
        {"stream", stream}, {"matrix", matrix}, {"histogram", histogram}, {"search", search}};
    if (argc == 3) {
        pthread_t other;
        void *period = (void *)strtoul(argv[2], NULL, 10);
        pthread_create(&other, NULL, share, period);
        share(period);
    }
    right[0] = (float)argc;
    raise(SIGWINCH);
    for (size_t index = 0; argc == 2 && index < sizeof kernels / sizeof *kernels; index++) {
        if (strcmp(argv[1], kernels[index].name) == 0) {
            kernels[index].run();
        }
    }
    return product[argc] < 0 || table[argc] == UINT32_MAX;
}
