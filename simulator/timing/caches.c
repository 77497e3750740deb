#include "simulator/timing/caches.h"

#include "common/error.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { SHARER_WORDS = MACHINE_MOST_CORES / 64, WAY_BITS = 6 };

struct llc_line {
    uint64_t line;

    uint64_t busy_until;
    bool exclusive; /* its one sharer may write */
    bool dirty;
    uint64_t sharers[SHARER_WORDS];
};

static uint64_t later(uint64_t a, uint64_t b) { return a > b ? a : b; }

static struct l1 *new_l1s(const struct machine *machine, struct geometry geometry) {
    struct l1 *all = must_allocate(machine->cores, sizeof *all);
    size_t lines = geometry.size / machine->line_size;
    struct way *ways = must_allocate(machine->cores * lines, sizeof *ways);
    all->ways = ways;
    for (unsigned core = 0; core < machine->cores; core++) {
        all[core] = (struct l1){.ways = ways + core * lines,
                                .set_mask = lines / geometry.ways - 1,
                                .way_count = geometry.ways};
    }
    return all;
}

/* It is used all over, so large pages save faults and misses. */
static void *new_table(size_t count, size_t size) {
    enum { PAGE = 4096 };
    char *table = must_allocate(count, size);
    size_t skipped = -(uintptr_t)table % PAGE;
    if (count * size > PAGE) {
        madvise(table + skipped, count * size - skipped, MADV_HUGEPAGE);
    }
    return table;
}

void caches_init(struct caches *caches, const struct machine *machine) {
    size_t lines = machine->llc.size / machine->line_size;
    *caches = (struct caches){.machine = machine,
                              .l1i = new_l1s(machine, machine->l1i),
                              .l1d = new_l1s(machine, machine->l1d),
                              .llc = new_table(lines, sizeof(struct llc_line)),
                              .llc_tags = new_table(lines, sizeof(uint32_t)),
                              .llc_uses = new_table(lines, sizeof(uint64_t)),
                              .set_mask = lines / machine->llc.ways - 1,
                              .bank_free = must_allocate(machine->banks, sizeof(uint64_t))};
}

void caches_free(struct caches *caches) {
    void *owned[] = {caches->l1i->ways, caches->l1d->ways, caches->l1i,      caches->l1d,
                     caches->llc,       caches->llc_tags,  caches->llc_uses, caches->bank_free};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
}

/* Returns what it put out. */
static struct way l1_insert(struct l1 *l1, uint64_t line, enum line_state state,
                            struct llc_line *home) {
    struct way *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    uint64_t least = UINT64_MAX;
    for (unsigned way = 0; way < l1->way_count; way++) {
        uint64_t rank = (uint64_t)(set[way].tag % LINE_STATES != LINE_INVALID) << 63 |
                        set[way].used << WAY_BITS | way;
        least = rank < least ? rank : least;
    }
    struct way *victim = &set[least % (1 << WAY_BITS)];
    struct way evicted = *victim;
    *victim = (struct way){line * LINE_STATES + state, ++l1->clock, home};
    l1->hints[line % L1_HINTS] = (uint16_t)(victim - l1->ways);
    return evicted;
}

/* Lowers every copy but that of `spared` to `state`, which is no use of it. Returns how many. */
static unsigned demote(const struct caches *caches, struct llc_line *entry, unsigned spared,
                       enum line_state state) {
    unsigned count = 0;
    for (unsigned word = 0; word < SHARER_WORDS; word++) {
        for (uint64_t left = entry->sharers[word]; left; left &= left - 1) {
            unsigned core = 64 * word + (unsigned)__builtin_ctzll(left);

            if (core == spared) {
                continue;
            }
            uint64_t *way =
                &((struct way *)must_have(l1_find(&caches->l1d[core], entry->line)))->tag;
            entry->dirty |= *way % LINE_STATES == LINE_MODIFIED;
            /* The tag of a copy that another core took stays, for caches_lost. */
            *way = spared < MACHINE_MOST_CORES ? entry->line * LINE_STATES + state : 0;
            entry->sharers[word] &= state ? UINT64_MAX : ~(UINT64_C(1) << core % 64);
            count++;
        }
    }
    return count;
}

/* The line's way; failing that, the one to put it in. */
static struct llc_line *llc_find(const struct caches *caches, uint64_t line) {
    unsigned ways = caches->machine->llc.ways;
    size_t first = (line & caches->set_mask) * ways;
    const uint64_t *uses = &caches->llc_uses[first];
    uint64_t alike = 0;
    uint64_t least = UINT64_MAX;
    for (unsigned way = 0; way < ways; way++) {
        uint64_t rank = uses[way] << WAY_BITS | way;
        alike |= (uint64_t)(caches->llc_tags[first + way] == (uint32_t)line) << way;
        least = rank < least ? rank : least;
    }
    for (; alike; alike &= alike - 1) {
        size_t way = (size_t)__builtin_ctzll(alike);
        if (caches->llc[first + way].line == line && uses[way]) {
            return &caches->llc[first + way];
        }
    }
    return &caches->llc[first + least % (1 << WAY_BITS)];
}

void caches_expect(const struct caches *caches, uint64_t line) {
    enum { MOST_WAYS = 8 };
    unsigned ways = caches->machine->llc.ways;
    size_t first = (line & caches->set_mask) * ways;
    __builtin_prefetch(&caches->llc_tags[first]);
    __builtin_prefetch(&caches->llc_uses[first]);
    __builtin_prefetch(&caches->llc_uses[first + ways - 1]);
    for (unsigned way = 0; way < ways && way < MOST_WAYS; way++) {
        __builtin_prefetch(&caches->llc[first + way]);
    }
}

bool caches_lost(const struct caches *caches, unsigned core, uint64_t line) {
    const struct l1 *l1 = &caches->l1d[core];
    const struct way *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    bool lost = false;
    for (unsigned way = 0; way < l1->way_count; way++) {
        lost |= set[way].tag && set[way].tag / LINE_STATES == line;
    }
    return lost;
}

/* What a request pays for. */
struct fare {
    ratio_t scale;
    bool queues; /* it waits for banks, DRAM and lines, and makes others wait */
    bool dram;
    bool coherence;
};

static struct fare fare_of(const struct caches *caches, struct cache_request request,
                           bool of_data) {
    const struct core_warp *warp = request.warp;
    if (!warp) {
        return (struct fare){RATIO_ONE, true, true, true};
    }
    unsigned level = of_data ? warp->hit_level : 0;
    if (level == 1 ||
        (of_data && warp->is_private && caches_lost(caches, request.core, request.line))) {
        return (struct fare){0};
    }
    return (struct fare){warp->scale, !warp->alone && !level, !level, !warp->is_private};
}

static uint64_t cost(struct fare fare, uint64_t cycles) {
    return (uint64_t)vtime_scale((vtime_t)cycles, fare.scale);
}

/* Returns when the request's turn comes. */
static uint64_t queue(struct fare fare, uint64_t *free_at, uint64_t cycle, uint64_t interval) {
    if (fare.queues) {
        cycle = later(cycle, *free_at);
        *free_at = cycle + cost(fare, interval);
    }
    return cycle;
}

/* The cycles at which a request has got through each part. */
struct journey {
    struct llc_line *entry;
    uint64_t past_llc;
    uint64_t past_dram;
};

static struct journey reach(struct caches *caches, struct cache_request request, struct fare fare) {
    const struct machine *machine = caches->machine;
    uint64_t past_llc = queue(fare, &caches->bank_free[request.line & (machine->banks - 1)],
                              request.cycle, machine->bank_interval) +
                        cost(fare, machine->llc.latency);
    struct llc_line *entry = llc_find(caches, request.line);
    uint64_t *used = &caches->llc_uses[entry - caches->llc];
    struct journey journey = {entry, past_llc, past_llc};
    if (entry->line != request.line || !*used) {
        demote(caches, entry, MACHINE_MOST_CORES, LINE_INVALID);
        if (fare.dram && !caches->holds_all) {
            journey.past_dram = queue(fare, &caches->dram_free, past_llc,
                                      (uint64_t)machine->dram_interval * (1 + entry->dirty)) +
                                cost(fare, machine->dram_latency);
            request.counts->llc_misses++;
            request.counts->cold_misses += !*used;
        }
        *entry = (struct llc_line){.line = request.line,
                                   .busy_until = fare.queues ? journey.past_dram : 0};
        caches->llc_tags[entry - caches->llc] = (uint32_t)request.line;
    }
    *used = ++caches->uses;
    return journey;
}

uint64_t caches_fill_code(struct caches *caches, struct cache_request request) {
    struct fare fare = fare_of(caches, request, false);
    struct journey journey = reach(caches, request, fare);
    l1_insert(&caches->l1i[request.core], request.line, LINE_SHARED, NULL);
    request.counts->l1i_misses++;
    return later(journey.past_dram, fare.queues ? journey.entry->busy_until : 0);
}

static void note_eviction(unsigned core, struct way evicted) {
    if (evicted.tag % LINE_STATES) {
        evicted.home->sharers[core / 64] &= ~(UINT64_C(1) << core % 64);
        evicted.home->dirty |= evicted.tag % LINE_STATES == LINE_MODIFIED;
        evicted.home->exclusive = false;
    }
}

uint64_t caches_fill_data(struct caches *caches, struct cache_request request, bool stores) {
    struct fare fare = fare_of(caches, request, true);
    bool waits = fare.queues && fare.coherence;
    struct journey journey = reach(caches, request, fare);
    struct llc_line *entry = journey.entry;
    struct counts *counts = request.counts;
    struct l1 *l1 = &caches->l1d[request.core];
    unsigned demoted = stores || entry->exclusive ? demote(caches, entry, request.core,
                                                           stores ? LINE_INVALID : LINE_SHARED)
                                                  : 0;
    uint64_t done = later(journey.past_dram, waits ? entry->busy_until : 0) +
                    (demoted && fare.coherence ? cost(fare, caches->machine->remote_latency) : 0);
    uint64_t others = 0;
    for (unsigned word = 0; word < SHARER_WORDS; word++) {
        others |= entry->sharers[word];
    }
    entry->exclusive = stores || !others;
    entry->busy_until = waits && (entry->exclusive || demoted) ? done : entry->busy_until;
    entry->sharers[request.core / 64] |= UINT64_C(1) << request.core % 64;
    enum line_state state = stores ? LINE_MODIFIED : others ? LINE_SHARED : LINE_EXCLUSIVE;
    uint64_t *way = l1_touch(l1, request.line);
    if (way) {
        *way = request.line * LINE_STATES + state;
    } else {
        note_eviction(request.core, l1_insert(l1, request.line, state, entry));
        counts->l1d_misses += fare.scale || fare.dram;
    }
    counts->invalidations += stores && fare.coherence ? demoted : 0;
    counts->stalls[STALL_LLC] += journey.past_llc - request.cycle;
    counts->stalls[STALL_DRAM] += journey.past_dram - journey.past_llc;
    counts->stalls[STALL_COHERENCE] += done - journey.past_dram;
    return done;
}

void caches_warm(struct caches *caches, unsigned core, uint64_t line, enum line_use use) {
    static const struct core_warp instant = {.alone = true};
    struct counts ignored = {0};
    struct cache_request request = {core, line, 0, &ignored, &instant};
    if (use == USE_FETCH && !l1_touch(&caches->l1i[core], line)) {
        caches_fill_code(caches, request);
    } else if (use == USE_STORE || (use == USE_LOAD && !l1_touch(&caches->l1d[core], line))) {
        caches_fill_data(caches, request, use == USE_STORE);
    }
}
