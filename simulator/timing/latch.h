/* Waiting for another host thread, where the wait is far shorter than a system call. */
#ifndef SIMULATOR_TIMING_LATCH_H
#define SIMULATOR_TIMING_LATCH_H

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

/* One round of a wait, whose `rounds` start at zero. The other may have no core, so it soon yields.
 */
static inline void latch_relax(unsigned *rounds) {
    enum { BEFORE_YIELDING = 400 };
    if (++*rounds < BEFORE_YIELDING) {
        __builtin_ia32_pause();
    } else {
        sched_yield();
    }
}

static inline void latch_close(atomic_bool *latch) {
    for (unsigned rounds = 0; atomic_exchange_explicit(latch, true, memory_order_acquire);) {
        latch_relax(&rounds);
    }
}

static inline void latch_open(atomic_bool *latch) {
    atomic_store_explicit(latch, false, memory_order_release);
}

#endif
