/* What the timing partition counts, for each core. */
#ifndef SIMULATOR_TIMING_COUNTS_H
#define SIMULATOR_TIMING_COUNTS_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t later(uint64_t a, uint64_t b) { return a > b ? a : b; }

static inline uint64_t earlier(uint64_t a, uint64_t b) { return a < b ? a : b; }

enum stall {
    STALL_DEPENDENCE, /* on an earlier result, or on an op that holds the pipeline */
    STALL_BRANCH,
    STALL_FETCH,
    STALL_LLC,
    STALL_DRAM,
    STALL_COHERENCE,
    STALLS,
};

/* Nothing but such words, so that it can be summed as an array. */
struct counts {
    uint64_t instructions;
    uint64_t spun; /* of those, in loops that only wait */
    uint64_t stalls[STALLS];
    uint64_t saved; /* cycles, by sharing one and by temporal warps; it wraps if they add some */
    uint64_t loads;
    uint64_t stores;
    uint64_t l1d_misses; /* lines that were absent */
    uint64_t l1i_misses;
    uint64_t llc_misses;
    uint64_t cold_misses;   /* of those, to an empty way: longer warming might have had the line */
    uint64_t invalidations; /* of other cores' copies, by this one's stores */
    uint64_t branches;
    uint64_t mispredictions;
};

enum { COUNTS_WORDS = sizeof(struct counts) / sizeof(uint64_t) };

static inline uint64_t counts_busy(const struct counts *counts) {
    uint64_t cycles = counts->instructions - counts->saved;
    for (unsigned stall = 0; stall < STALLS; stall++) {
        cycles += counts->stalls[stall];
    }
    return cycles;
}

/* Adds what has been counted between `from` and `to`. */
static inline void counts_add(struct counts *sum, const struct counts *from,
                              const struct counts *to) {
    union {
        struct counts counts;
        uint64_t words[COUNTS_WORDS];
    } total = {*sum}, first = {*from}, last = {*to};
    for (size_t word = 0; word < COUNTS_WORDS; word++) {
        total.words[word] += last.words[word] - first.words[word];
    }
    *sum = total.counts;
}

#endif
