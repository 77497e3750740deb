#include "workload.h"

#include "tests/accuracy/harness.h"

#include <stdatomic.h>
#include <stdio.h>

enum {
    TASKS = 32,
    MAX_TASK_GRAINS = 4,
    REFINED_EVERY = 4, /* so static sharing leaves the refining to a few threads */
    REFINE_GRAINS = 6,
    MERGES_IN_GRAIN = 8,
    SERIAL_GRAINS = 3,
};

static struct harness_size size;
static bool fast_refine;
static unsigned current_phase;
static uint64_t seed;
static uint64_t merged;
static atomic_uint under_way;
static atomic_uint most_under_way;

static unsigned phase_count(void) { return (unsigned)size.items * WORKLOAD_SHARINGS; }

static uint64_t task_steps(unsigned phase, unsigned task) {
    return (1 + harness_hash((uint64_t)phase * TASKS + task) % MAX_TASK_GRAINS) * size.grain;
}

static uint64_t refine_steps(unsigned task) {
    return task % REFINED_EVERY == 0 ? REFINE_GRAINS * size.grain : 0;
}

static uint64_t merge_steps(void) { return size.grain / MERGES_IN_GRAIN; }

struct workload workload_start(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 2, .grain = 1600000},
        .optimisations = {{"refine", &fast_refine}},
    };
    size = harness_start(argc, argv, program);
    return (struct workload){.threads = size.threads, .phases = phase_count(), .tasks = TASKS};
}

enum workload_sharing workload_sharing_of(unsigned phase) { return phase % WORKLOAD_SHARINGS; }

uint64_t workload_task(unsigned task) {
    unsigned count = ++under_way;
    unsigned most = most_under_way;
    while (count > most && !atomic_compare_exchange_weak(&most_under_way, &most, count)) {
    }
    uint64_t value = work(seed + task, task_steps(current_phase, task));
    if (refine_steps(task)) {
        WARP_BEGIN("refine");
        value = work_4x_if(fast_refine, value, refine_steps(task));
        WARP_END("refine");
    }
    under_way--;
    return value;
}

void workload_merge(uint64_t result) {
    /* Read before the work and written after it, so that two merges at once lose one. */
    uint64_t before = merged;
    merged = before + work(result, merge_steps());
}

void workload_end_phase(void) {
    seed = work(merged, SERIAL_GRAINS * size.grain);
    merged = 0;
    current_phase++;
}

int workload_finish(void) {
    uint64_t expected = 0;
    for (unsigned phase = 0; phase < phase_count(); phase++) {
        uint64_t sum = 0;
        for (unsigned task = 0; task < TASKS; task++) {
            uint64_t steps = task_steps(phase, task) + refine_steps(task) + merge_steps();
            sum += work_expected(expected + task, steps);
        }
        expected = work_expected(sum, SERIAL_GRAINS * size.grain);
    }
    int status = harness_finish(seed, expected);
    printf("%u\n", most_under_way);
    return status;
}
