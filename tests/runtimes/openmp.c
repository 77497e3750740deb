/* The workload on OpenMP's loops, critical sections and tasks, for libgomp and for libomp. */
#include "workload.h"

static void run_task(unsigned task) {
    uint64_t result = workload_task(task);
#pragma omp critical
    workload_merge(result);
}

static void run_static(struct workload workload) {
#pragma omp parallel for schedule(static, 1) num_threads(workload.threads)
    for (unsigned task = 0; task < workload.tasks; task++) {
        run_task(task);
    }
}

static void run_dynamic(struct workload workload) {
#pragma omp parallel for schedule(dynamic) num_threads(workload.threads)
    for (unsigned task = 0; task < workload.tasks; task++) {
        run_task(task);
    }
}

static void run_spawned(struct workload workload) {
#pragma omp parallel num_threads(workload.threads)
#pragma omp single
    for (unsigned task = 0; task < workload.tasks; task++) {
#pragma omp task firstprivate(task)
        run_task(task);
    }
}

int main(int argc, char **argv) {
    static void (*const run_phase[])(struct workload) = {[WORKLOAD_STATIC] = run_static,
                                                         [WORKLOAD_DYNAMIC] = run_dynamic,
                                                         [WORKLOAD_SPAWNED] = run_spawned};
    struct workload workload = workload_start(argc, argv);
    for (unsigned phase = 0; phase < workload.phases; phase++) {
        run_phase[workload_sharing_of(phase)](workload);
        workload_end_phase();
    }
    return workload_finish();
}
