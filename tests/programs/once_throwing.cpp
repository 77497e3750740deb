/* An exception passes through std::call_once, and the next caller gets its turn.
 *
 * hazard: unwinding
 */
#include "tests/programs/util.h"

#include <atomic>
#include <mutex>
#include <stdexcept>

static std::once_flag flag;
static std::atomic<int> attempts, caught;

static void body(int) {
    try {
        std::call_once(flag, [] {
            nap(2 * MS);
            if (++attempts < 3) {
                throw std::runtime_error("not yet");
            }
        });
    } catch (const std::runtime_error &) {
        caught++;
    }
}

int main() {
    run_workers(5, body);
    CHECK_EQ(attempts, 3);
    CHECK_EQ(caught, 2);
}
