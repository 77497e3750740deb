/* Two threads keep one lock busy. The hottest function runs outside it, while the other thread
 * holds it. */
#include "known.h"

static struct harness_size size;
static bool fast_rebalance, fast_prepare;
static pthread_mutex_t tree_lock = PTHREAD_MUTEX_INITIALIZER;

KNOWN_WORK(prepare, (fast_prepare ? 6 : 12) * size.grain)
KNOWN_WORK(search, 4 * size.grain)
KNOWN_WORK(rebalance, (fast_rebalance ? 5 : 10) * size.grain)
KNOWN_WORK(journal, 3 * size.grain)

static uint64_t worker(unsigned thread) {
    for (uint64_t item = thread; item < size.items; item += 2) {
        prepare();
        pthread_mutex_lock(&tree_lock);
        search();
        rebalance();
        journal();
        pthread_mutex_unlock(&tree_lock);
        COZ_PROGRESS;
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.items = 200, .grain = 350000},
        .optimisations = {{"rebalance", &fast_rebalance}, {"prepare", &fast_prepare}},
    };
    size = harness_start(argc, argv, program);
    return (int)harness_run_threads(2, worker);
}
