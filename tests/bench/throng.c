/* A stencil on very many threads: `throng THREADS`. Each relaxes its own band of a grid, reads its
 * neighbours' edges, and meets all the others at a barrier after each step. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <warpsight.h>

enum { MOST_THREADS = 1024, ROWS = 8, COLUMNS = 256, SWEEPS = 8, BAND_STEPS = 16 * MOST_THREADS };
enum { STACK_SIZE = 64 << 10 };

static unsigned grids[2][MOST_THREADS * ROWS + 2][COLUMNS];
static pthread_barrier_t barrier;
static size_t threads;

static void relax(size_t first, unsigned from[][COLUMNS], unsigned to[][COLUMNS]) {
    for (size_t row = first; row < first + ROWS; row++) {
        for (size_t column = 1; column < COLUMNS - 1; column++) {
            unsigned around = from[row - 1][column] + from[row + 1][column] +
                              from[row][column - 1] + from[row][column + 1];
            to[row][column] = (to[row][column] * 3 + around + (unsigned)column) % 1009;
        }
    }
}

static void *work(void *index) {
    pthread_barrier_wait(&barrier);
    WARP_BEGIN("steps");
    for (size_t step = 0; step < BAND_STEPS / threads; step++) {
        for (int sweep = 0; sweep < SWEEPS; sweep++) {
            relax(1 + (size_t)index * ROWS, grids[step % 2], grids[1 - step % 2]);
        }
        pthread_barrier_wait(&barrier);
    }
    WARP_END("steps");
    return NULL;
}

int main(int argc, char **argv) {
    static pthread_t handles[MOST_THREADS];
    pthread_attr_t attributes;
    threads = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    if (threads < 1 || threads > MOST_THREADS) {
        return 2;
    }
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_barrier_init(&barrier, NULL, (unsigned)threads);
    for (size_t index = 0; index < threads; index++) {
        if (pthread_create(&handles[index], &attributes, work, (void *)index)) {
            return 1;
        }
    }
    for (size_t index = 0; index < threads; index++) {
        pthread_join(handles[index], NULL);
    }
    printf("%u\n", grids[0][ROWS][COLUMNS / 2]);
    return 0;
}
