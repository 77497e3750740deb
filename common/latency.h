/* A histogram of how long a region's entries took. Each power of two is cut into sixteen buckets,
 * so the middle of one is within about 3% of any length in it. */
#ifndef COMMON_LATENCY_H
#define COMMON_LATENCY_H

#include "coordinator/vtime.h"

enum {
    LATENCY_STEP_BITS = 4,
    LATENCY_STEPS = 1 << LATENCY_STEP_BITS,
    LATENCY_BUCKETS = 40 * LATENCY_STEPS, /* the last also takes all beyond 2.4 hours */
};

struct latencies {
    uint64_t counts[LATENCY_BUCKETS];
};

static inline uint32_t latency_bucket(vtime_t ns) {
    /* Without a branch, which a marker cannot afford to mispredict. */
    ns = vtime_max(ns, 0);
    int shift = 63 - __builtin_clzll((uint64_t)ns | LATENCY_STEPS) - LATENCY_STEP_BITS;
    return (uint32_t)vtime_min((vtime_t)shift * LATENCY_STEPS + (ns >> shift), LATENCY_BUCKETS - 1);
}

/* The shortest length in a bucket. */
static inline vtime_t latency_floor_ns(uint32_t bucket) {
    return bucket < LATENCY_STEPS
               ? bucket
               : (vtime_t)(LATENCY_STEPS + bucket % LATENCY_STEPS) << (bucket / LATENCY_STEPS - 1);
}

/* The length that so many hundredths of the entries do not exceed; zero if there are none. */
static inline vtime_t latency_percentile_ns(const struct latencies *latencies, unsigned percent) {
    /* In hundredths of an entry. */
    unsigned __int128 rank = 0;
    for (uint32_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        rank += (unsigned __int128)latencies->counts[bucket] * percent;
    }
    for (uint32_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        unsigned __int128 here = (unsigned __int128)latencies->counts[bucket] * 100;
        if (here && rank <= here) {
            vtime_t floor_ns = latency_floor_ns(bucket);
            return floor_ns +
                   (vtime_t)((uint64_t)(latency_floor_ns(bucket + 1) - 1 - floor_ns) * rank / here);
        }
        rank -= here;
    }
    return 0;
}

#endif
