/* Two threads meet at a barrier after each item. The hottest function is in the one that waits. */
#include "known.h"

static struct harness_size size;
static bool fast_solve, fast_decoy;
static pthread_barrier_t barrier;

KNOWN_WORK(parse, 5 * size.grain)
KNOWN_WORK(solve, (fast_solve ? 5 : 10) * size.grain)
KNOWN_WORK(emit, 5 * size.grain)
KNOWN_WORK(decoy, (fast_decoy ? 7 : 14) * size.grain)

static uint64_t worker(unsigned thread) {
    for (uint64_t item = 0; item < size.items; item++) {
        if (thread == 0) {
            parse();
            solve();
            emit();
            COZ_PROGRESS;
        } else {
            decoy();
        }
        pthread_barrier_wait(&barrier);
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.items = 200, .grain = 300000},
        .optimisations = {{"solve", &fast_solve}, {"decoy", &fast_decoy}},
    };
    size = harness_start(argc, argv, program);
    pthread_barrier_init(&barrier, NULL, 2);
    return (int)harness_run_threads(2, worker);
}
