#include "simulator/timing/caches.h"

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

enum { SHARER_WORDS = MACHINE_MOST_CORES / 64 };

struct llc_line {
    uint64_t line;
    uint64_t used; /* zero if the way is empty */
    uint64_t busy_until;
    bool exclusive; /* its one sharer may write */
    bool dirty;
    uint64_t sharers[SHARER_WORDS];
};

static uint64_t later(uint64_t a, uint64_t b) { return a > b ? a : b; }

static struct l1 *new_l1s(const struct machine *machine, struct geometry geometry) {
    struct l1 *all = must_allocate(machine->cores, sizeof *all);
    size_t lines = geometry.size / machine->line_size;
    uint64_t *ways = must_allocate(machine->cores * lines, sizeof *ways);
    all->ways = ways;
    for (unsigned core = 0; core < machine->cores; core++) {
        all[core] = (struct l1){ways + core * lines, lines / geometry.ways - 1, geometry.ways};
    }
    return all;
}

void caches_init(struct caches *caches, const struct machine *machine) {
    size_t lines = machine->llc.size / machine->line_size;
    *caches = (struct caches){.machine = machine,
                              .l1i = new_l1s(machine, machine->l1i),
                              .l1d = new_l1s(machine, machine->l1d),
                              .llc = must_allocate(lines, sizeof(struct llc_line)),
                              .llc_tags = must_allocate(lines, sizeof(uint32_t)),
                              .set_mask = lines / machine->llc.ways - 1,
                              .bank_free = must_allocate(machine->banks, sizeof(uint64_t))};
}

void caches_free(struct caches *caches) {
    void *owned[] = {caches->l1i->ways, caches->l1d->ways, caches->l1i,      caches->l1d,
                     caches->llc,       caches->llc_tags,  caches->bank_free};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
}

/* Returns what it put out. */
static uint64_t l1_insert(const struct l1 *l1, uint64_t line, enum line_state state) {
    uint64_t *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    unsigned victim = l1->way_count - 1;
    for (unsigned way = 0; way < l1->way_count; way++) {
        victim = set[way] % LINE_STATES ? victim : way;
    }
    uint64_t evicted = set[victim];
    memmove(set + 1, set, victim * sizeof *set);
    set[0] = line * LINE_STATES + state;
    return evicted;
}

/* Lowers every copy but that of `spared` to `state`, which is no use of it. Returns how many. */
static unsigned demote(const struct caches *caches, struct llc_line *entry, unsigned spared,
                       enum line_state state) {
    unsigned count = 0;
    for (unsigned word = 0; word < SHARER_WORDS; word++) {
        for (uint64_t left = entry->sharers[word]; left; left &= left - 1) {
            unsigned core = 64 * word + (unsigned)__builtin_ctzll(left);
            const struct l1 *l1 = &caches->l1d[core];
            uint64_t *way = &l1->ways[(entry->line & l1->set_mask) * l1->way_count];
            if (core == spared) {
                continue;
            }
            while (*way / LINE_STATES != entry->line || *way % LINE_STATES == LINE_INVALID) {
                way++;
            }
            entry->dirty |= *way % LINE_STATES == LINE_MODIFIED;
            *way = entry->line * LINE_STATES + state;
            entry->sharers[word] &= state ? UINT64_MAX : ~(UINT64_C(1) << core % 64);
            count++;
        }
    }
    return count;
}

/* The line's way; failing that, the one to put it in. */
static struct llc_line *llc_find(const struct caches *caches, uint64_t line) {
    unsigned ways = caches->machine->llc.ways;
    struct llc_line *set = &caches->llc[(line & caches->set_mask) * ways];
    const uint32_t *tags = &caches->llc_tags[set - caches->llc];
    for (unsigned way = 0; way < ways; way++) {
        if (tags[way] == (uint32_t)line && set[way].line == line && set[way].used) {
            return &set[way];
        }
    }
    struct llc_line *oldest = set;
    for (struct llc_line *way = set; way < set + ways; way++) {
        oldest = way->used < oldest->used ? way : oldest;
    }
    return oldest;
}

/* The cycles at which a request has got through each part. */
struct journey {
    struct llc_line *entry;
    uint64_t past_llc;
    uint64_t past_dram;
};

static struct journey reach(struct caches *caches, struct cache_request request) {
    const struct machine *machine = caches->machine;
    uint64_t *bank_free = &caches->bank_free[request.line & (machine->banks - 1)];
    uint64_t start = later(request.cycle, *bank_free);
    *bank_free = start + machine->bank_interval;
    struct llc_line *entry = llc_find(caches, request.line);
    struct journey journey = {entry, start + machine->llc.latency, start + machine->llc.latency};
    if (entry->line != request.line || !entry->used) {
        demote(caches, entry, MACHINE_MOST_CORES, LINE_INVALID);
        start = later(journey.past_llc, caches->dram_free);
        caches->dram_free = start + (uint64_t)machine->dram_interval * (1 + entry->dirty);
        journey.past_dram = start + machine->dram_latency;
        *entry = (struct llc_line){.line = request.line, .busy_until = journey.past_dram};
        caches->llc_tags[entry - caches->llc] = (uint32_t)request.line;
        request.counts->llc_misses++;
    }
    entry->used = ++caches->uses;
    return journey;
}

uint64_t caches_fill_code(struct caches *caches, struct cache_request request) {
    struct journey journey = reach(caches, request);
    l1_insert(&caches->l1i[request.core], request.line, LINE_SHARED);
    request.counts->l1i_misses++;
    return later(journey.past_dram, journey.entry->busy_until);
}

static void note_eviction(const struct caches *caches, unsigned core, uint64_t evicted) {
    if (evicted % LINE_STATES) {
        struct llc_line *entry = llc_find(caches, evicted / LINE_STATES);
        entry->sharers[core / 64] &= ~(UINT64_C(1) << core % 64);
        entry->dirty |= evicted % LINE_STATES == LINE_MODIFIED;
        entry->exclusive = false;
    }
}

uint64_t caches_fill_data(struct caches *caches, struct cache_request request, bool stores) {
    struct journey journey = reach(caches, request);
    struct llc_line *entry = journey.entry;
    struct counts *counts = request.counts;
    const struct l1 *l1 = &caches->l1d[request.core];
    unsigned demoted = stores || entry->exclusive ? demote(caches, entry, request.core,
                                                           stores ? LINE_INVALID : LINE_SHARED)
                                                  : 0;
    uint64_t done = later(journey.past_dram, entry->busy_until) +
                    (demoted ? caches->machine->remote_latency : 0);
    uint64_t others = 0;
    for (unsigned word = 0; word < SHARER_WORDS; word++) {
        others |= entry->sharers[word];
    }
    entry->exclusive = stores || !others;
    entry->busy_until = entry->exclusive || demoted ? done : entry->busy_until;
    entry->sharers[request.core / 64] |= UINT64_C(1) << request.core % 64;
    enum line_state state = stores ? LINE_MODIFIED : others ? LINE_SHARED : LINE_EXCLUSIVE;
    uint64_t *way = l1_touch(l1, request.line);
    if (way) {
        *way = request.line * LINE_STATES + state;
    } else {
        note_eviction(caches, request.core, l1_insert(l1, request.line, state));
        counts->l1d_misses++;
    }
    counts->invalidations += stores ? demoted : 0;
    counts->stalls[STALL_LLC] += journey.past_llc - request.cycle;
    counts->stalls[STALL_DRAM] += journey.past_dram - journey.past_llc;
    counts->stalls[STALL_COHERENCE] += done - journey.past_dram;
    return done;
}
