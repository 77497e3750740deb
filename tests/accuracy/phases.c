/* Phases of uneven work between barriers. In each, one thread also computes the boundary; once
 * that is optimised, another thread is often the last to arrive. */
#include "harness.h"

enum { BOUNDARY_GRAINS = 4, MAX_INTERIOR_GRAINS = 3 };

static struct harness_size size;
static bool fast_boundary;
static pthread_barrier_t barrier;
static uint64_t cells[2][HARNESS_MAX_THREADS];

static uint64_t interior_steps(uint64_t phase, unsigned thread) {
    return (1 + harness_hash(phase * size.threads + thread) % MAX_INTERIOR_GRAINS) * size.grain;
}

static bool has_boundary(uint64_t phase, unsigned thread) { return phase % size.threads == thread; }

/* Each phase continues from a neighbour's last result, so a leaky barrier changes the answer. */
static unsigned neighbour(unsigned thread) { return (thread + 1) % size.threads; }

HARNESS_REGION static uint64_t boundary(uint64_t value) {
    WARP_BEGIN("boundary");
    value = work_4x_if(fast_boundary, value, BOUNDARY_GRAINS * size.grain);
    WARP_END("boundary");
    return value;
}

static uint64_t worker(unsigned thread) {
    uint64_t value = 0;
    for (uint64_t phase = 0; phase < size.items; phase++) {
        value = work(cells[phase % 2][neighbour(thread)], interior_steps(phase, thread));
        if (has_boundary(phase, thread)) {
            value = boundary(value);
        }
        cells[(phase + 1) % 2][thread] = value;
        pthread_barrier_wait(&barrier);
    }
    return value;
}

static uint64_t expected_result(unsigned thread) {
    uint64_t steps = 0;
    for (uint64_t phase = size.items; phase-- > 0; thread = neighbour(thread)) {
        steps += interior_steps(phase, thread);
        steps += has_boundary(phase, thread) ? BOUNDARY_GRAINS * size.grain : 0;
    }
    return work_expected(0, steps);
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 300, .grain = 200000},
        .optimisations = {{"boundary", &fast_boundary}},
    };
    size = harness_start(argc, argv, program);
    pthread_barrier_init(&barrier, NULL, size.threads);
    uint64_t expected = 0;
    for (unsigned thread = 0; thread < size.threads; thread++) {
        expected += expected_result(thread);
    }
    return harness_finish(harness_run_threads(size.threads, worker), expected);
}
