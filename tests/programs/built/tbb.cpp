/* TBB's workers steal tasks, spin, yield and sleep on futexes.
 *
 * hazard: other-runtimes
 * build: gcc => g++ $INPUT -ltbb
 * warps: item=3x@1/2
 * expect: item.entries == 64
 */
#include "tests/programs/util.h"

#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/parallel_for.h>

int main() {
    tbb::mutex mutex;
    int entered = 0;
    for (int round = 0; round < 2; round++) {
        tbb::parallel_for(0, 32, [&](int) {
            BURN_IN("item", 150 * US);
            const tbb::mutex::scoped_lock lock(mutex);
            slow_increment(&entered);
        });
        nap(2 * MS);
    }
    CHECK_EQ(entered, 64);
}
