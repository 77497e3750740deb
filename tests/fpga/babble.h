/* Seeded random traces, of every kind of op and access that a trace can hold. What a thread does
 * depends on each value that it has loaded, so a prophecy that is not put right shows. */
#ifndef TESTS_FPGA_BABBLE_H
#define TESTS_FPGA_BABBLE_H

#include "simulator/simulation.h"

enum { BABBLE_DATA = 0x200000 };

struct babble {
    const struct machine *machine;
    uint64_t seed;
    uint64_t length;
    bool warped;
    struct warmth warmth;
    uint64_t digest; /* of the memory, after the last run */
};

/* As a `struct lockstep` runs it. */
bool babble_run(void *context, struct backend *backend, struct witness *witness,
                struct outcome *outcome, struct error *error);

#endif
