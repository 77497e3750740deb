/* Private caches, the shared last level with its directory, and DRAM. docs/timing.md is
 * their specification. They hold no data. */
#ifndef SIMULATOR_TIMING_CACHES_H
#define SIMULATOR_TIMING_CACHES_H

#include "simulator/timing/counts.h"
#include "simulator/timing/fabric.h"
#include "simulator/timing/post.h"

enum line_state { LINE_INVALID, LINE_SHARED, LINE_EXCLUSIVE, LINE_MODIFIED, LINE_STATES };

struct way {
    uint64_t tag;  /* a line's number times LINE_STATES, plus its state */
    uint64_t used; /* by the cache's own clock */
    struct llc_line *home;
    uint64_t ready; /* when the line comes; in the L1D, by an out-of-order core's own cycles */
    uint8_t cause;  /* in the L1D, the `enum stall` for which it comes no sooner */
};

enum { L1_HINTS = 2048, CACHES_WAY_BITS = 6, CACHES_GAPS = 24 };

/* A core's own cache, of any level. */
struct l1 {
    APART struct way *ways;
    uint64_t set_mask;
    unsigned way_count;
    uint64_t clock;
    uint16_t hints[L1_HINTS]; /* by a line's low bits, the way that it may well be in */
};

struct caches {
    const struct machine *machine;
    struct l1 *l1i; /* by core, as are the next two */
    struct l1 *l1d;
    struct l1 *l2; /* null if there is none */
    struct prefetcher *prefetchers;
    char *llc; /* lines, whose size depends on the next */
    unsigned sharer_words;
    uint32_t *llc_tags; /* the low bits of each of those, side by side for a quick search */
    uint64_t *llc_uses; /* likewise; zero if the way is empty */
    uint64_t set_mask;
    uint64_t uses;
    struct fabric fabric;
    bool holds_all;       /* the program fits the last level, and is taken to be there */
    atomic_bool *latches; /* by set of the last level */
    struct post *post;    /* null unless other lanes run meanwhile */
    unsigned lane;
    /* Requests whose order matters, by the bits in the cycles within which it does. */
    uint64_t gaps[CACHES_GAPS];
};

void caches_init(struct caches *caches, const struct machine *machine);
void caches_free(struct caches *caches);

/* The same caches, for one lane of parallel timing. Only its fabric is to be freed. */
struct caches caches_view(struct caches *whole, struct post *post, unsigned lane);

/* Does what other lanes have asked of this one's cores. Not in the midst of a request. */
void caches_deliver(struct caches *caches);

static inline bool way_holds(const struct way *way, uint64_t line) {
    return way->tag - line * LINE_STATES - 1 < LINE_STATES - 1;
}

/* Null if it is not there. */
static inline struct way *l1_find(struct l1 *l1, uint64_t line) {
    struct way *way = &l1->ways[l1->hints[line % L1_HINTS]];
    if (way_holds(way, line)) {
        return way;
    }
    struct way *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    for (way = set; way < set + l1->way_count; way++) {
        if (way_holds(way, line)) {
            l1->hints[line % L1_HINTS] = (uint16_t)(way - l1->ways);
            return way;
        }
    }
    return NULL;
}

static inline enum line_state l1_state(struct l1 *l1, uint64_t line) {
    const struct way *way = l1_find(l1, line);
    return way ? (enum line_state)(way->tag % LINE_STATES) : LINE_INVALID;
}

/* As l1_find, and counts as a use. */
static inline struct way *l1_use(struct l1 *l1, uint64_t line) {
    struct way *way = l1_find(l1, line);
    if (way) {
        way->used = ++l1->clock;
    }
    return way;
}

/* Likewise, and returns its tag. */
static inline uint64_t *l1_touch(struct l1 *l1, uint64_t line) {
    struct way *way = l1_use(l1, line);
    return way ? &way->tag : NULL;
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
    uint64_t issued;              /* when its action was */
};

/* For what the first level cannot serve. Each returns the cycle in which it is done. The second
 * counts the stall too. */
uint64_t caches_fill_code(struct caches *caches, struct cache_request request);
uint64_t caches_fill_data(struct caches *caches, struct cache_request request, bool stores);

/* A request for the line will follow. This only spares the host some misses of its own. */
void caches_expect(const struct caches *caches, unsigned core, uint64_t line);

/* Whether another core's use of the line is why this one's first level cannot serve it. */
bool caches_lost(const struct caches *caches, unsigned core, uint64_t line, bool stores);

enum line_use { USE_FETCH, USE_LOAD, USE_STORE, LINE_USES };

/* Changes the tags as this use would, in no time. */
void caches_warm(struct caches *caches, unsigned core, uint64_t line, enum line_use use);

#endif
