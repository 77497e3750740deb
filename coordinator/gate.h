/* The gate of an ordering warp: a count of the threads inside. Any thread may call these at any
 * time. Waiting at a gate, and breaking one that has deadlocked, belong to the schedule. */
#ifndef COORDINATOR_GATE_H
#define COORDINATOR_GATE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct gate {
    /* The low half counts those inside, the high half those that have left. */
    _Alignas(64) _Atomic uint64_t traffic;
    _Atomic uint32_t timeouts;
};

static inline bool gate_try_enter(struct gate *gate, uint32_t limit) {
    uint64_t traffic = atomic_load(&gate->traffic);
    while ((uint32_t)traffic < limit) {
        if (atomic_compare_exchange_weak(&gate->traffic, &traffic, traffic + 1)) {
            return true;
        }
    }
    return false;
}

static inline void gate_force(struct gate *gate) { atomic_fetch_add(&gate->traffic, 1); }

static inline void gate_leave(struct gate *gate) {
    atomic_fetch_add(&gate->traffic, (UINT64_C(1) << 32) - 1);
}

/* How long, in real time, a waiter lets the gate see no traffic before it breaks in. This ends the
 * deadlocks that the schedule cannot prove, where some thread spins, polls or waits for the
 * outside. It starts long, to spare a slow region, and shrinks, since a deadlock tends to recur. */
static inline int64_t gate_patience_ns(const struct gate *gate) {
    uint32_t timeouts = atomic_load(&gate->timeouts);
    return INT64_C(1000000000) >> (timeouts < 4 ? 2 * timeouts : 8);
}

#endif
