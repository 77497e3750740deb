#include "simulator/sampling/strata.h"

#include "common/error.h"
#include "coordinator/region.h"

#include <string.h>

int64_t strata_draw(struct strata *strata, int64_t bound) {
    return (int64_t)(region_mix(strata->random += UINT64_C(0x9e3779b97f4a7c15)) %
                     (uint64_t)(bound > 0 ? bound : 1));
}

/* Those that are kept lie between one and two merges' lengths, and a new one in the middle. */
void strata_plan(struct strata *strata, int64_t least_ns) {
    int64_t span_ns =
        strata->count < strata->wanted ? 0 : strata->kept_ns * 7 / 5 / (int64_t)strata->wanted;
    span_ns = vtime_max(span_ns, least_ns);
    strata->from_ns = strata->to_ns;
    strata->to_ns += span_ns;
    strata->due_ns = strata->from_ns + strata_draw(strata, span_ns);
}

static void *merge(struct strata *strata) {
    struct stratum *pair = strata->items;
    for (struct stratum *at = pair; at + 1 < strata->items + strata->count; at++) {
        pair = at[0].span_ns + at[1].span_ns < pair[0].span_ns + pair[1].span_ns ? at : pair;
    }
    int64_t span_ns = pair[0].span_ns + pair[1].span_ns;
    bool keeps_second = strata_draw(strata, span_ns) >= pair[0].span_ns;
    void *dropped = pair[!keeps_second].sample;
    pair[0] = (struct stratum){span_ns, pair[keeps_second].sample, pair[1].to_ns};
    strata->count--;
    memmove(pair + 1, pair + 2, (size_t)(strata->items + strata->count - pair - 1) * sizeof *pair);
    return dropped;
}

void *strata_add(struct strata *strata, void *sample, int64_t now_ns) {
    strata->to_ns = vtime_max(strata->to_ns, now_ns);
    if (!sample) {
        return NULL;
    }
    *APPEND(strata->items, strata->count) =
        (struct stratum){strata->to_ns - strata->from_ns, sample, strata->to_ns};
    strata->kept_ns += strata->to_ns - strata->from_ns;
    return strata->count > strata->wanted ? merge(strata) : NULL;
}
