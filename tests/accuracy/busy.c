/* Threads that each do the same work and never meet, so only the cores limit them. */
#include "harness.h"

static struct harness_size size;

static uint64_t worker(unsigned thread) { return work(thread, size.items * size.grain); }

int main(int argc, char **argv) {
    struct harness_program program = {.defaults = {.threads = 32, .items = 30, .grain = 1000000}};
    size = harness_start(argc, argv, program);
    return harness_finish(harness_run_threads(size.threads, worker),
                          work_expected_sum(size.threads, size.items * size.grain));
}
