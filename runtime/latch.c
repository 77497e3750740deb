#include "runtime/latch.h"

#include <errno.h>

/* Ever more seldom, or thousands of waiters would keep the holder from a core with their checks. */
enum { FIRST_CHECK_NS = 20000000, CHECK_GROWTH = 4, LAST_CHECK_NS = 2000000000 };

bool latch_wait(struct latch *latch, int tid) {
    uint32_t mine = (uint32_t)tid | LATCH_SLEPT_ON;
    for (vtime_t check_ns = FIRST_CHECK_NS;;
         check_ns = vtime_min(CHECK_GROWTH * check_ns, LAST_CHECK_NS)) {
        uint32_t seen = atomic_load(&latch->state);
        int holder = (int)(seen & ~LATCH_SLEPT_ON);
        uint32_t marked = seen ? seen | LATCH_SLEPT_ON : mine;
        if (!atomic_compare_exchange_strong(&latch->state, &seen, marked)) {
            continue;
        }
        if (!holder) {
            return true;
        }
        /* A holder with our own id is a thread that exec replaced with this one. */
        bool dead = holder == tid ||
                    (sys_futex_wait(&latch->state, marked, check_ns) == -ETIMEDOUT &&
                     atomic_load(&latch->state) == marked && sys_thread_state(holder) == SYS_GONE);
        if (dead && atomic_compare_exchange_strong(&latch->state, &marked, mine)) {
            return false;
        }
    }
}
