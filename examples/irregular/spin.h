/* Waiting by spinning, for any thread. */
#ifndef IRREGULAR_SPIN_H
#define IRREGULAR_SPIN_H

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { SPIN_PATIENCE = 512 };

/* Returns when the flag is clear, or after a yield: a long wait is for a thread without a core. */
static inline void spin_while(const atomic_bool *flag) {
    for (int round = 0; round < SPIN_PATIENCE; round++) {
        if (!atomic_load_explicit(flag, memory_order_relaxed)) {
            return;
        }
        __builtin_ia32_pause();
    }
    sched_yield();
}

static inline void spin_lock(atomic_bool *lock) {
    while (atomic_exchange_explicit(lock, true, memory_order_acquire)) {
        spin_while(lock);
    }
}

static inline void spin_unlock(atomic_bool *lock) {
    atomic_store_explicit(lock, false, memory_order_release);
}

#endif
