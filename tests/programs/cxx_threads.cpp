/* The C++ library's waits end when they should, including those made of bare futex calls.
 *
 * hazard: other-runtimes
 * warps: work=0.5x
 */
#include "tests/programs/util.h"

#include <condition_variable>
#include <future>
#include <latch>
#include <thread>

using namespace std::chrono_literals;
using std::chrono::steady_clock;

static void condition_variable() {
    std::mutex mutex;
    std::condition_variable changed;
    bool ready = false;
    std::unique_lock lock(mutex);
    auto start = steady_clock::now();
    CHECK(!changed.wait_for(lock, 3ms, [&] { return ready; }));
    CHECK(steady_clock::now() - start >= 3ms);
    std::thread waker([&] {
        std::lock_guard guard(mutex);
        ready = true;
        changed.notify_one();
    });
    CHECK(changed.wait_for(lock, 10min, [&] { return ready; }));
    lock.unlock();
    waker.join();
}

static void future() {
    std::latch go(1);
    auto answer = std::async(std::launch::async, [&] {
        go.wait();
        std::this_thread::sleep_for(2ms);
        return 42;
    });
    auto start = steady_clock::now();
    CHECK(answer.wait_for(3ms) == std::future_status::timeout);
    CHECK(steady_clock::now() - start >= 3ms);
    go.count_down();
    CHECK(answer.wait_until(std::chrono::system_clock::now() + 10min) == std::future_status::ready);
    CHECK_EQ(answer.get(), 42);
}

int main() {
    BURN_IN("work", 5 * MS);
    condition_variable();
    future();
}
