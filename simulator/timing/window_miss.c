/* What the out-of-order core does when its first level or its TLB cannot serve an access.
 *
 * A request changes the other cores' tags at once, though its line comes much later, and later
 * still is asked for again. So a lease says in which cycles the core really has a contended line,
 * and within it the tags are put right at no cost. */
#include "simulator/timing/window_state.h"

/* The part of a request that took longest. */
static enum stall cause_of(const struct counts *counts) {
    enum stall cause =
        counts->stalls[STALL_DRAM] > counts->stalls[STALL_LLC] ? STALL_DRAM : STALL_LLC;
    return counts->stalls[STALL_COHERENCE] > counts->stalls[cause] ? STALL_COHERENCE : cause;
}

/* A request waits for all the lines that it has caused, as nothing else holds a prefetcher back. */
static void pass_links(struct window *window, const uint64_t *lines, uint64_t start,
                       struct way *way) {
    for (size_t level = 0; level < LEVELS; level++) {
        for (uint64_t left = window->links[level].count ? lines[level] : 0; left; left--) {
            uint64_t passed = gate_pass(&window->links[level], start);
            if (passed > way->ready) {
                way->ready = passed;
                way->cause = level == LEVEL_DRAM ? STALL_DRAM : STALL_LLC;
            }
        }
    }
}

/* Returns the line's way, which says when it comes. */
static struct way *request(struct timing *timing, struct tcore *core, uint64_t line, bool stores,
                           uint64_t cycle, struct counts *counts) {
    struct window *window = core->ooo;
    struct counts own = {0};
    uint64_t start = later(cycle, oldest(&window->misses));
    struct cache_request request = turn_request(core, line, on_machine(core, start));
    request.counts = &own;
    struct l1 *l2 = timing->caches.l2 ? &timing->caches.l2[core->id] : NULL;
    uint64_t clock =
        l2 && window->links[LEVEL_LLC].count ? l2->clock + (l1_find(l2, line) != NULL) : 0;
    uint64_t span =
        unscaled(core, caches_fill_data(&timing->caches, request, stores) - request.cycle);
    struct way *way = must_have(l1_find(&timing->caches.l1d[core->id], line));
    way->ready = span ? start + span : cycle;
    way->cause = cause_of(&own);
    if (span) {
        /* The L2's clock counts a hit, and each line that it takes in, prefetched or not. */
        uint64_t lines[LEVELS] = {1, l2 ? l2->clock - clock : 1, own.llc_misses};
        pass_links(window, lines, start, way);
        occupy(&window->misses, way->ready);
    }
    counts->l1d_misses += own.l1d_misses;
    counts->llc_misses += own.llc_misses;
    counts->cold_misses += own.cold_misses;
    counts->invalidations += own.invalidations;
    return way;
}

static struct way *retake(struct timing *timing, struct tcore *core, uint64_t line) {
    static const struct core_warp instant = {.hit_level = 1};
    struct counts ignored = {0};
    caches_fill_data(&timing->caches,
                     (struct cache_request){core->id, line, core->next, &ignored, &instant, 0},
                     true);
    return must_have(l1_find(&timing->caches.l1d[core->id], line));
}

/* A load needs its line until it retires, and a store when it leaves its queue. */
static uint64_t needed_at(const struct window *window, enum access access, uint64_t cycle) {
    return later(later(cycle, window->retirement), access >= ACCESS_STORE ? window->drained : 0);
}

bool window_miss(struct timing *timing, struct tcore *core, uint64_t line, enum access access,
                 uint64_t cycle) {
    struct lease *lease = &core->ooo->leases[line % LEASES];
    bool stores = access != ACCESS_LOAD;
    uint64_t tenure = core->warp.is_private || core->warp.hit_level ? 0
                      : access == ACCESS_LOCKED                     ? timing->machine.atomic_tenure
                                                                    : timing->machine.tenure;
    uint64_t needed = needed_at(core->ooo, access, cycle);
    if (lease->line == line && lease->next && needed >= lease->until) {
        *lease = (struct lease){line, lease->next, lease->next + tenure, 0};
    }
    if (!tenure || lease->line != line || needed >= lease->until) {
        const struct way *way = request(timing, core, line, stores, cycle, &core->counts);
        if (tenure && stores && way->cause == STALL_COHERENCE) {
            *lease = (struct lease){line, way->ready, way->ready + tenure, 0};
        }
        return true;
    }
    bool asks = !lease->next;
    struct way *way = asks ? request(timing, core, line, true, lease->until, &core->counts)
                           : retake(timing, core, line);
    way->ready = lease->next = asks ? way->ready : lease->next;
    way->cause = STALL_COHERENCE;
    return asks;
}

uint64_t window_await(struct window *window, uint64_t line, uint64_t ready, enum access access,
                      uint64_t cycle) {
    const struct lease *lease = &window->leases[line % LEASES];
    if (lease->line != line || lease->next != ready) {
        return ready;
    }
    if (needed_at(window, access, cycle) < lease->until) {
        return lease->from;
    }
    /* To keep loads in order, all that follows one which has lost its line is done again. */
    if (access < ACCESS_STORE) {
        hold_front(window, ready, STALL_COHERENCE);
    }
    return ready;
}

/* Only a burst can ask for lines. Outside one the access has hit, so its walk is seldom long. */
struct flight window_walk(struct timing *timing, struct tcore *core, uint64_t page,
                          struct flight flight) {
    const struct machine *machine = &timing->machine;
    for (unsigned index = 0; core->burst_until && index < machine->tlb.walk_loads; index++) {
        uint64_t line = tlb_table_line(page, index, machine->line_size);
        struct way *way = l1_use(&timing->caches.l1d[core->id], line);
        way = way ? way : request(timing, core, line, false, flight.done, &(struct counts){0});
        flight = way->ready > flight.done ? (struct flight){way->ready, way->cause} : flight;
    }
    tlb_settle(&core->ooo->tlb, page, flight.done);
    return flight;
}
