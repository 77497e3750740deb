/* C++20's barrier, shared_mutex, semaphore and atomic::wait, which spin, yield and then block.
 *
 * hazard: other-runtimes
 */
#include "tests/programs/util.h"

#include <atomic>
#include <barrier>
#include <mutex>
#include <semaphore>
#include <shared_mutex>

enum { THREADS = 3, ROUNDS = 8 };
static int phases, written, legs;
static std::barrier phase(THREADS, []() noexcept { phases++; });
static std::shared_mutex table;
static std::atomic<int> turn;
static std::counting_semaphore<> finished(0);

static void body(int id) {
    for (int round = 0; round < ROUNDS; round++) {
        {
            const std::unique_lock writing(table);
            slow_increment(&written);
        }
        phase.arrive_and_wait();
        CHECK_EQ(phases, round + 1);
        {
            const std::shared_lock reading(table);
            int seen = written;
            burn(100 * US);
            CHECK_EQ(written, seen);
        }
        for (int seen; (seen = turn) != round * THREADS + id;) {
            turn.wait(seen);
        }
        slow_increment(&legs);
        turn++;
        turn.notify_all();
    }
    finished.release();
}

int main() {
    run_workers(THREADS, body);
    for (int id = 0; id < THREADS; id++) {
        finished.acquire();
    }
    CHECK(!finished.try_acquire_for(std::chrono::milliseconds(2)));
    CHECK_EQ(written, THREADS * ROUNDS);
    CHECK_EQ(legs, THREADS * ROUNDS);
}
