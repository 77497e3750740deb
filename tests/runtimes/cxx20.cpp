// The workload on std::thread, latch, barrier, future, atomic::wait and shared_mutex.
#include "workload.h"

#include <atomic>
#include <barrier>
#include <future>
#include <latch>
#include <shared_mutex>
#include <thread>
#include <vector>

namespace {

class Pool {
  public:
    explicit Pool(workload shape) : size(shape), ready(shape.threads), done(shape.threads + 1) {
        for (unsigned thread = 0; thread < size.threads; thread++) {
            threads.emplace_back(&Pool::serve, this, thread);
        }
        ready.wait();
    }

    ~Pool() {
        for (std::thread &thread : threads) {
            thread.join();
        }
    }

    void run_phase(workload_sharing how) {
        std::vector<std::future<void>> futures;
        sharing = how;
        next_task = 0;
        spawned.clear();
        for (unsigned task = 0; how == WORKLOAD_SPAWNED && task < size.tasks; task++) {
            futures.push_back(spawned.emplace_back([this, task] { run_task(task); }).get_future());
        }
        phases_begun++;
        phases_begun.notify_all();
        for (std::future<void> &future : futures) {
            future.get();
        }
        done.arrive_and_wait();
    }

  private:
    void run_task(unsigned task) {
        uint64_t result = workload_task(task);
        std::unique_lock writing(state);
        workload_merge(result);
    }

    workload_sharing current_sharing() {
        std::shared_lock reading(state);
        return sharing;
    }

    void run_share(workload_sharing how, unsigned thread) {
        if (how == WORKLOAD_STATIC) {
            for (unsigned task = thread; task < size.tasks; task += size.threads) {
                run_task(task);
            }
            return;
        }
        for (unsigned task; (task = next_task++) < size.tasks;) {
            how == WORKLOAD_SPAWNED ? spawned[task]() : run_task(task);
        }
    }

    void serve(unsigned thread) {
        ready.count_down();
        for (unsigned phase = 0; phase < size.phases; phase++) {
            phases_begun.wait(phase);
            run_share(current_sharing(), thread);
            done.arrive_and_wait();
        }
    }

    const workload size;
    std::latch ready;
    std::barrier<> done;
    std::shared_mutex state;
    workload_sharing sharing = WORKLOAD_STATIC;
    std::atomic<unsigned> phases_begun = 0;
    std::atomic<unsigned> next_task = 0;
    std::vector<std::packaged_task<void()>> spawned;
    std::vector<std::thread> threads;
};

} // namespace

int main(int argc, char **argv) {
    workload size = workload_start(argc, argv);
    Pool pool(size);
    for (unsigned phase = 0; phase < size.phases; phase++) {
        pool.run_phase(workload_sharing_of(phase));
        workload_end_phase();
    }
    return workload_finish();
}
