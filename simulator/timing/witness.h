/* A record of each instruction that each core commits, to compare two implementations by. A zeroed
 * one is empty. */
#ifndef SIMULATOR_TIMING_WITNESS_H
#define SIMULATOR_TIMING_WITNESS_H

#include "simulator/timing/timing.h"

struct testimony {
    uint64_t pc;
    uint64_t next;   /* the core's, after it */
    uint64_t digest; /* of the core's counts by then */
    uint64_t clock;  /* a backend's own */
};

struct witness {
    struct testimony *items[MACHINE_MOST_CORES];
    size_t counts[MACHINE_MOST_CORES];
};

void witness_note(struct witness *witness, const struct tcore *core, uint64_t pc, uint64_t clock);
void witness_free(struct witness *witness);

#endif
