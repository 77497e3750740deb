/* One imbalanced workload, which each program here shares out with another threading runtime.
 *
 * In a phase, uneven tasks run in parallel and each merges its result in a critical section. A
 * serial part ends the phase. Some tasks pass through the region "refine", which `--optimise
 * refine` makes four times faster. The command line is that of tests/accuracy/harness.h, and an
 * item is one phase of each kind of sharing. Nothing here synchronises, so a runtime whose locks or
 * barriers leak gets a wrong answer. */
#ifndef TESTS_RUNTIMES_WORKLOAD_H
#define TESTS_RUNTIMES_WORKLOAD_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum workload_sharing {
    WORKLOAD_STATIC,  /* thread t takes tasks t, t + threads, and so on */
    WORKLOAD_DYNAMIC, /* each thread takes the next task when it is free */
    WORKLOAD_SPAWNED, /* one thread hands the tasks to a pool */
    WORKLOAD_SHARINGS,
};

struct workload {
    unsigned threads;
    unsigned phases;
    unsigned tasks; /* in each phase */
};

/* Reads the command line. Exits 2 if it is wrong. */
struct workload workload_start(int argc, char **argv);

enum workload_sharing workload_sharing_of(unsigned phase);

/* Any thread, once for each task of the current phase. */
uint64_t workload_task(unsigned task);

/* One thread at a time, with each task's result. */
void workload_merge(uint64_t result);

/* One thread, after the phase's last merge and before the next phase's first task. */
void workload_end_phase(void);

/* Prints the answer, then the most tasks that were under way at once. Returns the exit status. */
int workload_finish(void);

#ifdef __cplusplus
}
#endif

#endif
