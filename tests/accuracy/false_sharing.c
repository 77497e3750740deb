/* A counter for each thread, side by side in one cache line. The optimisation pads them. */
#include "harness.h"

#include <stdatomic.h>

enum { BATCH = 2000, PADDED_SPACING = 16 };

static struct harness_size size;
static bool padded;
static _Atomic uint64_t counters[HARNESS_MAX_THREADS * PADDED_SPACING] HARNESS_PADDED;

HARNESS_REGION static void count(_Atomic uint64_t *counter) {
    WARP_BEGIN("count");
    for (int i = 0; i < BATCH; i++) {
        atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
    }
    WARP_END("count");
}

static uint64_t worker(unsigned thread) {
    _Atomic uint64_t *counter = &counters[padded ? thread * PADDED_SPACING : thread];
    uint64_t value = 0;
    for (uint64_t item = 0; item < size.items; item++) {
        value = work(value, size.grain);
        count(counter);
    }
    return value + *counter;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 15000, .grain = 2000},
        .optimisations = {{"count", &padded}},
    };
    size = harness_start(argc, argv, program);
    uint64_t each = work_expected(0, size.items * size.grain) + size.items * BATCH;
    return harness_finish(harness_run_threads(size.threads, worker), size.threads * each);
}
