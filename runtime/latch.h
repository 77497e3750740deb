/* The runtime's own lock: a short spin, then a futex. Zeroed memory is an open latch. */
#ifndef RUNTIME_LATCH_H
#define RUNTIME_LATCH_H

#include "runtime/sys.h"

struct latch {
    _Atomic uint32_t state; /* 0 open, 1 taken, 2 taken and perhaps slept on */
};

/* `spins` should be zero on one core, where the holder cannot be running. */
static inline void latch_take(struct latch *latch, int spins) {
    do {
        uint32_t open = 0;
        if (!atomic_load_explicit(&latch->state, memory_order_relaxed) &&
            atomic_compare_exchange_strong(&latch->state, &open, 1)) {
            return;
        }
        sys_relax();
    } while (spins-- > 0);
    while (atomic_exchange(&latch->state, 2)) {
        sys_futex_wait(&latch->state, 2, VTIME_NEVER);
    }
}

static inline void latch_drop(struct latch *latch) {
    if (atomic_exchange(&latch->state, 0) == 2) {
        sys_futex_wake(&latch->state);
    }
}

#endif
