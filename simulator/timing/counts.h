/* What the timing partition counts, for each core. */
#ifndef SIMULATOR_TIMING_COUNTS_H
#define SIMULATOR_TIMING_COUNTS_H

#include <stdint.h>

enum stall {
    STALL_DEPENDENCE, /* on an earlier result, or on an op that holds the pipeline */
    STALL_BRANCH,
    STALL_FETCH,
    STALL_LLC,
    STALL_DRAM,
    STALL_COHERENCE,
    STALLS,
};

/* A core is busy for one cycle for each instruction, and for its stalls. */
struct counts {
    uint64_t instructions;
    uint64_t stalls[STALLS];
    uint64_t loads;
    uint64_t stores;
    uint64_t l1d_misses; /* lines that were absent */
    uint64_t l1i_misses;
    uint64_t llc_misses;
    uint64_t invalidations; /* of other cores' copies, by this one's stores */
    uint64_t branches;
    uint64_t mispredictions;
};

#endif
