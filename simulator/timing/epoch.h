/* How far apart parallel timing may let the cores' clocks get.
 *
 * The order of two cores' requests matters only if they are for one line, one of them takes it from
 * the other, and they are closer in time than the clocks may differ. Each such close call can be
 * wrong by about an epoch, so that many cycles are in doubt. */
#ifndef SIMULATOR_TIMING_EPOCH_H
#define SIMULATOR_TIMING_EPOCH_H

#include "simulator/timing/caches.h"

enum {
    EPOCH_AUTO = 0,
    EPOCH_LEAST = 16,
    EPOCH_MOST = 1 << 16,       /* half of what a port's slots remember */
    EPOCH_LAX = EPOCH_MOST + 1, /* lanes do not wait for each other */
};

/* The recent past. Starts zeroed. */
struct epoch_history {
    uint64_t cycles; /* of all running cores */
    uint64_t gaps[CACHES_GAPS];
};

void epoch_note(struct epoch_history *history, uint64_t cycles, const uint64_t *gaps);

/* Cycles in doubt, by the `gaps` of struct caches. */
uint64_t epoch_doubt(const uint64_t *gaps, uint64_t epoch);

/* The most that EPOCH_AUTO lets be in doubt, of so many cycles. */
uint64_t epoch_allowance(uint64_t cycles);

/* The longest that would have been within that; or zero if none is worth having. */
uint64_t epoch_choose(const struct epoch_history *history);

#endif
