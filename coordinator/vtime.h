/* Virtual time and the fixed-point ratios that scale it. The coordinator uses no floating point:
 * it runs under markers, which leave the program's vector registers live. */
#ifndef COORDINATOR_VTIME_H
#define COORDINATOR_VTIME_H

#include <stdint.h>

/* Nanoseconds. VTIME_NEVER is later than any clock and leaves room to add to it. */
typedef int64_t vtime_t;
#define VTIME_NEVER ((vtime_t)1 << 61)

/* A non-negative ratio with 32 bits of fraction. */
typedef uint64_t ratio_t;
#define RATIO_ONE ((ratio_t)1 << 32)

static inline vtime_t vtime_min(vtime_t a, vtime_t b) { return a < b ? a : b; }
static inline vtime_t vtime_max(vtime_t a, vtime_t b) { return a > b ? a : b; }

/* Rounds to nearest, so that many short spans add up without bias. */
static inline vtime_t vtime_scale(vtime_t span, ratio_t ratio) {
    return (vtime_t)(((__int128)span * (int64_t)ratio + (int64_t)(RATIO_ONE / 2)) >> 32);
}

static inline ratio_t ratio_of(int64_t part, int64_t whole) {
    return (ratio_t)(((unsigned __int128)part << 32) / (uint64_t)whole);
}

/* Saturates at about a million, which keeps scaled spans in range. */
static inline ratio_t ratio_times(ratio_t a, ratio_t b) {
    unsigned __int128 product = ((unsigned __int128)a * b) >> 32;
    return product > (RATIO_ONE << 20) ? RATIO_ONE << 20 : (ratio_t)product;
}

#endif
