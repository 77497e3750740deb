/* The runtime's own lock, which processes share: a short spin, then a futex. Zeroed memory is an
 * open latch. It survives the death of its holder. */
#ifndef RUNTIME_LATCH_H
#define RUNTIME_LATCH_H

#include "runtime/sys.h"

#define LATCH_SLEPT_ON (UINT32_C(1) << 31)

struct latch {
    _Atomic uint32_t state; /* the holder's thread id, and perhaps LATCH_SLEPT_ON */
};

bool latch_wait(struct latch *latch, int tid);

/* `spins` should be zero on one core, where the holder cannot be running. Returns false if the last
 * holder died, leaving what the latch guards in any state. */
static inline bool latch_take(struct latch *latch, int tid, int spins) {
    do {
        uint32_t open = 0;
        if (!atomic_load_explicit(&latch->state, memory_order_relaxed) &&
            atomic_compare_exchange_strong(&latch->state, &open, (uint32_t)tid)) {
            return true;
        }
        sys_relax();
    } while (spins-- > 0);
    return latch_wait(latch, tid);
}

static inline void latch_drop(struct latch *latch) {
    if (atomic_exchange(&latch->state, 0) & LATCH_SLEPT_ON) {
        sys_futex_wake(&latch->state);
    }
}

#endif
