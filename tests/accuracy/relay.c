/* Threads that pass one baton around a ring. Only its holder works, so cores cannot help. */
#include "harness.h"

#include <semaphore.h>

static struct harness_size size;
static sem_t turns[HARNESS_MAX_THREADS];
static uint64_t baton;

static uint64_t runner(unsigned thread) {
    for (uint64_t leg = thread; leg < size.items; leg += size.threads) {
        while (sem_wait(&turns[thread]) != 0) {
        }
        baton = work(baton, size.grain);
        sem_post(&turns[(thread + 1) % size.threads]);
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {.defaults = {.threads = 8, .items = 240, .grain = 1000000}};
    size = harness_start(argc, argv, program);
    for (unsigned thread = 0; thread < size.threads; thread++) {
        sem_init(&turns[thread], 0, thread == 0);
    }
    harness_run_threads(size.threads, runner);
    return harness_finish(baton, work_expected(0, size.items * size.grain));
}
