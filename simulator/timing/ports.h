/* An out-of-order core's execution ports. Ops come in program order, and each takes the first cycle
 * from its operands on that has what it needs. docs/timing.md is the specification. */
#ifndef SIMULATOR_TIMING_PORTS_H
#define SIMULATOR_TIMING_PORTS_H

#include "simulator/machine.h"
#include "simulator/timing/gate.h"

/* A demand is an `enum op_unit`, or this. */
enum { DEMAND_LOAD = OP_UNITS, DEMANDS };

/* A cycle is one word: a count for each kind of port, which overflows into its top bit when there
 * are too many, and above those the cycle's lap of the ring. */
enum { PORTS_CYCLES = 1024, PORTS_COUNT_BITS = 6, PORTS_LAP_AT = PORT_STORE * PORTS_COUNT_BITS };

/* Zeroed before ports_init. */
struct ports {
    uint64_t idle;
    uint64_t overflows;
    struct demand {
        uint64_t counts; /* zero if it never waits; for the divider, its stretches of that */
        uint64_t
            full_from;    /* cycles that are known to have no room for it, so that the search is */
        uint64_t full_to; /* short however far ahead the core has dispatched */
    } demands[DEMANDS];
    struct gate divider;
    unsigned stores;
    unsigned stored; /* in the next */
    uint64_t store_at;
    uint64_t cycles[PORTS_CYCLES];
};

void ports_init(struct ports *ports, const struct machine *machine);

/* Returns the cycle in which it starts. */
static inline uint64_t ports_take(struct ports *ports, unsigned which, uint64_t cycle) {
    struct demand *demand = &ports->demands[which];
    if (!demand->counts) {
        return cycle;
    }
    if (which == UNIT_DIVIDE || which == UNIT_ROOT) {
        cycle = gate_pass(&ports->divider, cycle);
        for (uint64_t more = demand->counts - 1; more; more--) {
            gate_pass(&ports->divider, cycle);
        }
        return cycle;
    }
    uint64_t from = cycle;
    for (;; cycle++) {
        uint64_t *slot = &ports->cycles[cycle % PORTS_CYCLES];
        uint64_t idle = (cycle / PORTS_CYCLES + 1) << PORTS_LAP_AT | ports->idle;
        uint64_t taken = ((*slot ^ idle) >> PORTS_LAP_AT ? idle : *slot) + demand->counts;
        if (!(taken & ports->overflows)) {
            *slot = taken;
            break;
        }
        if (cycle >= demand->full_from && cycle < demand->full_to) {
            from = from < demand->full_from ? from : demand->full_from;
            cycle = demand->full_to - 1;
        }
    }
    if (cycle > from) {
        demand->full_from = from;
        demand->full_to = cycle;
    }
    return cycle;
}

/* Stores leave their queue in order. Returns when this one does, if it could in `cycle`. */
static inline uint64_t ports_drain(struct ports *ports, uint64_t cycle) {
    if (!ports->stores) {
        return cycle;
    }
    uint64_t first = ports->store_at + (ports->stored == ports->stores);
    cycle = cycle > first ? cycle : first;
    ports->stored = cycle == ports->store_at ? ports->stored + 1 : 1;
    return ports->store_at = cycle;
}

#endif
