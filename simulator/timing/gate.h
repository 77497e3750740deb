/* Lets one through in each stretch of so many cycles, in whatever order of time they come. */
#ifndef SIMULATOR_TIMING_GATE_H
#define SIMULATOR_TIMING_GATE_H

#include <stdint.h>

enum { GATE_STRETCHES = 256 };

/* Zeroed, but for the first two: `count` go through in `cycles`, or all if either is zero. */
struct gate {
    unsigned count;
    unsigned cycles;
    uint32_t taken[GATE_STRETCHES]; /* the lap of the ring, plus one, in which each was */
};

/* Returns the cycle in which one that comes in `cycle` goes through. */
static inline uint64_t gate_pass(struct gate *gate, uint64_t cycle) {
    if (!gate->count || !gate->cycles) {
        return cycle;
    }
    uint64_t first = cycle * gate->count / gate->cycles;
    uint64_t stretch = first;
    while (gate->taken[stretch % GATE_STRETCHES] == (uint32_t)(stretch / GATE_STRETCHES + 1)) {
        stretch++;
    }
    gate->taken[stretch % GATE_STRETCHES] = (uint32_t)(stretch / GATE_STRETCHES + 1);
    return stretch == first ? cycle : (stretch * gate->cycles + gate->count - 1) / gate->count;
}

#endif
