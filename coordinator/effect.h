/* What a warp does to a region, as plain data. All zeroes is "no warp".
 *
 * A chance is the share of entries on which an effect applies: RATIO_ONE is always. Each entry
 * makes one draw for all three effects, so effects with equal chances fall on the same entries. */
#ifndef COORDINATOR_EFFECT_H
#define COORDINATOR_EFFECT_H

#include "coordinator/vtime.h"

#include <stdbool.h>

struct effects {
    /* Temporal: an entry costs `fixed_ns` plus its CPU time times `cost_scale`.
     * 4x is a scale of 1/4; zero-cost is 0; fixed:200ns is 0 with `fixed_ns` of 200. */
    ratio_t temporal_chance;
    ratio_t cost_scale;
    vtime_t fixed_ns;

    /* Ordering: at most `limit` threads are inside the gate, and a lock taken there meets at most
     * `limit` - 1 rivals. no-contention is a limit of 1. Regions on one resource share a `gate`. */
    ratio_t ordering_chance;
    uint32_t limit;
    uint32_t gate;

    /* Locality: the entry, and all that it nests, pays for no coherence. With a `hit_level`, which
     * only the simulator can honour, its data is never further away than that cache. */
    ratio_t locality_chance;
    uint32_t hit_level;
};

static inline bool effects_any(const struct effects *effects) {
    return (effects->temporal_chance | effects->ordering_chance | effects->locality_chance) != 0;
}

/* What an entry of `span` becomes when the temporal effect applies. */
static inline vtime_t effects_warp_span(const struct effects *effects, vtime_t span) {
    return effects->fixed_ns + vtime_scale(span, effects->cost_scale);
}

/* The scale of many entries together, leaving `fixed_ns` aside. */
static inline ratio_t effects_mean_scale(const struct effects *effects) {
    return RATIO_ONE - effects->temporal_chance +
           ratio_times(effects->temporal_chance, effects->cost_scale);
}

#endif
