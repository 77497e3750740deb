/* Two threads meet at a barrier after each item, and both call one helper. Only the calls from
 * `urgent` hold anyone up. Optimising a caller halves its calls. */
#include "known.h"

static struct harness_size size;
static bool fast_urgent, fast_background;
static pthread_barrier_t barrier;

KNOWN_WORK(helper, size.grain)

__attribute__((noinline)) static void urgent(void) {
    for (int call = fast_urgent ? 10 : 20; call > 0; call--) {
        helper();
    }
}

__attribute__((noinline)) static void background(void) {
    for (int call = fast_background ? 7 : 14; call > 0; call--) {
        helper();
    }
}

static uint64_t worker(unsigned thread) {
    for (uint64_t item = 0; item < size.items; item++) {
        (thread == 0 ? urgent : background)();
        pthread_barrier_wait(&barrier);
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.items = 200, .grain = 300000},
        .optimisations = {{"urgent", &fast_urgent}, {"background", &fast_background}},
    };
    size = harness_start(argc, argv, program);
    pthread_barrier_init(&barrier, NULL, 2);
    return (int)harness_run_threads(2, worker);
}
