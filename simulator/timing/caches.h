/* Private first-level caches, the shared last level with its directory, and DRAM. docs/timing.md is
 * their specification. They hold no data. */
#ifndef SIMULATOR_TIMING_CACHES_H
#define SIMULATOR_TIMING_CACHES_H

#include "coordinator/vtime.h"
#include "simulator/machine.h"
#include "simulator/timing/counts.h"

enum line_state { LINE_INVALID, LINE_SHARED, LINE_EXCLUSIVE, LINE_MODIFIED, LINE_STATES };

/* A way holds a line's number times LINE_STATES, plus its state. Each set is in order of use. */
struct l1 {
    uint64_t *ways;
    uint64_t set_mask;
    unsigned way_count;
};

struct caches {
    const struct machine *machine;
    struct l1 *l1i; /* by core, as is the next */
    struct l1 *l1d;
    struct llc_line *llc;
    uint32_t *llc_tags; /* the low bits of each of those, side by side for a quick search */
    uint64_t set_mask;
    uint64_t uses;
    uint64_t *bank_free;
    uint64_t dram_free;
    bool holds_all; /* the program fits the last level, so an empty way stands for a hit */
};

void caches_init(struct caches *caches, const struct machine *machine);
void caches_free(struct caches *caches);

static inline enum line_state l1_state(const struct l1 *l1, uint64_t line) {
    const uint64_t *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    uint64_t state = LINE_INVALID;
    for (unsigned way = 0; way < l1->way_count; way++) {
        state |= set[way] / LINE_STATES == line ? set[way] % LINE_STATES : 0;
    }
    return (enum line_state)state;
}

/* The line's way, which is now its set's first; or null. */
static inline uint64_t *l1_touch(const struct l1 *l1, uint64_t line) {
    uint64_t *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    for (unsigned way = 0; way < l1->way_count; way++) {
        uint64_t found = set[way];
        if (found / LINE_STATES == line && found % LINE_STATES) {
            for (uint64_t carried = found, *at = set; at <= set + way; at++) {
                uint64_t displaced = *at;
                *at = carried;
                carried = displaced;
            }
            return set;
        }
    }
    return NULL;
}

/* What the warps in force do to a core. */
struct core_warp {
    ratio_t scale;
    bool alone; /* no other core acts meanwhile */
    bool is_private;
    uint8_t hit_level;
};

struct cache_request {
    unsigned core;
    uint64_t line;
    uint64_t cycle;
    struct counts *counts;
    const struct core_warp *warp; /* null if there is none */
};

/* For what the first level cannot serve. Each returns the cycle in which it is done. The second
 * counts the stall too. */
uint64_t caches_fill_code(struct caches *caches, struct cache_request request);
uint64_t caches_fill_data(struct caches *caches, struct cache_request request, bool stores);

/* Whether another core's use of the line is why this one's first level cannot serve it. */
bool caches_lost(const struct caches *caches, unsigned core, uint64_t line);

enum line_use { USE_FETCH, USE_LOAD, USE_STORE, LINE_USES };

/* Changes the tags as this use would, in no time. */
void caches_warm(struct caches *caches, unsigned core, uint64_t line, enum line_use use);

#endif
