/* Tasks handed out by an atomic counter, which no wrapper can see. Half of the threads have a
 * chore to do first. Optimising it gains only because they then take tasks from the others. */
#include "harness.h"

#include <stdatomic.h>

static struct harness_size size;
static bool fast_chore;
static _Atomic uint64_t next_task HARNESS_PADDED;

static uint64_t chore_steps(void) { return size.items * size.grain * 3 / 2 / size.threads; }

HARNESS_REGION static uint64_t chore(void) {
    WARP_BEGIN("chore");
    uint64_t result = work_4x_if(fast_chore, 0, chore_steps());
    WARP_END("chore");
    return result;
}

static uint64_t worker(unsigned thread) {
    uint64_t sum = thread % 2 == 0 ? chore() : 0;
    for (uint64_t task = next_task++; task < size.items; task = next_task++) {
        sum += work(task, size.grain);
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 4000, .grain = 100000},
        .optimisations = {{"chore", &fast_chore}},
    };
    size = harness_start(argc, argv, program);
    return harness_finish(harness_run_threads(size.threads, worker),
                          (size.threads + 1) / 2 * work_expected(0, chore_steps()) +
                              work_expected_sum(size.items, size.grain));
}
