// The workload on TBB's loops, task groups and mutex.
#include "workload.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

namespace {

tbb::mutex merging;

void run_task(unsigned task) {
    uint64_t result = workload_task(task);
    tbb::mutex::scoped_lock held(merging);
    workload_merge(result);
}

void run_phase(workload size, workload_sharing sharing) {
    if (sharing == WORKLOAD_STATIC) {
        auto run_share = [size](unsigned thread) {
            for (unsigned task = thread; task < size.tasks; task += size.threads) {
                run_task(task);
            }
        };
        tbb::parallel_for(0U, size.threads, run_share, tbb::static_partitioner());
    } else if (sharing == WORKLOAD_DYNAMIC) {
        tbb::parallel_for(0U, size.tasks, run_task, tbb::simple_partitioner());
    } else {
        tbb::task_group group;
        for (unsigned task = 0; task < size.tasks; task++) {
            group.run([task] { run_task(task); });
        }
        group.wait();
    }
}

} // namespace

int main(int argc, char **argv) {
    workload size = workload_start(argc, argv);
    // An arena alone gets no more threads than there are cores.
    tbb::global_control limit(tbb::global_control::max_allowed_parallelism, size.threads);
    tbb::task_arena arena(static_cast<int>(size.threads));
    arena.execute([size] {
        for (unsigned phase = 0; phase < size.phases; phase++) {
            run_phase(size, workload_sharing_of(phase));
            workload_end_phase();
        }
    });
    return workload_finish();
}
