#include "simulator/timing/directory.h"

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

enum { NOBODY = MACHINE_MOST_CORES };

struct llc_line {
    uint64_t line;
    uint64_t busy_until;
    uint32_t asked;     /* by whom, and above that the low bits of when, in its last request */
    bool exclusive : 1; /* its one sharer may write */
    bool dirty : 1;
    bool owned : 1; /* under MOESI: the owner has the only up-to-date copy, and lets others read it
                     */
    uint16_t owner;
    uint64_t sharers[]; /* a bit for each core */
};

/* One request on its way, and the cycles at which it has got through each part. */
struct journey {
    struct cache_request request;
    struct fare fare;
    unsigned tile;
    unsigned home;
    struct llc_line *entry;
    bool is_new;
    bool is_cold;
    bool writes_back;
    uint64_t past_llc;
    uint64_t past_dram;
};

static size_t entry_size(const struct caches *caches) {
    return sizeof(struct llc_line) + caches->sharer_words * sizeof(uint64_t);
}

static struct llc_line *entry_at(const struct caches *caches, size_t slot) {
    return (struct llc_line *)(caches->llc + slot * entry_size(caches));
}

static void *new_table(size_t count, size_t size) {
    return apart_widen(must_allocate(count, size), count * size);
}

void directory_init(struct caches *caches) {
    const struct machine *machine = caches->machine;
    size_t lines = machine->llc.size / machine->line_size;
    caches->sharer_words = (machine->cores + 63) / 64;
    caches->llc = new_table(lines, entry_size(caches));
    caches->llc_tags = new_table(lines, sizeof(uint32_t));
    caches->llc_uses = new_table(lines, sizeof(uint64_t));
    caches->set_mask = lines / machine->llc.ways - 1;
    caches->latches = must_allocate(caches->set_mask + 1, sizeof *caches->latches);
    fabric_init(&caches->fabric, machine);
}

void directory_free(struct caches *caches) {
    free(caches->llc);
    free(caches->llc_tags);
    free(caches->llc_uses);
    free(caches->latches);
    fabric_free(&caches->fabric);
}

/* Addresses are virtual, and threads' stacks and arenas are aligned alike. Real pages are
 * scattered, so the high bits are folded into those that choose among pages. */
static size_t set_of(const struct caches *caches, uint64_t line) {
    enum { COLOUR_AT = 6, COLOUR_BITS = 7 };
    uint64_t colour = 0;
    for (uint64_t high = line >> (COLOUR_AT + COLOUR_BITS); high; high >>= COLOUR_BITS) {
        colour ^= high % (1 << COLOUR_BITS);
    }
    return (line ^ colour << COLOUR_AT) & caches->set_mask;
}

/* Keeps other lanes out of the line's set, until `leave`. */
static atomic_bool *enter(const struct caches *caches, uint64_t line) {
    atomic_bool *latch = caches->post ? &caches->latches[set_of(caches, line)] : NULL;
    if (latch) {
        latch_close(latch);
    }
    return latch;
}

static void leave(atomic_bool *latch) {
    if (latch) {
        latch_open(latch);
    }
}

/* The line's slot; failing that, the one to put it in. */
static size_t find(const struct caches *caches, uint64_t line) {
    unsigned ways = caches->machine->llc.ways;
    size_t first = set_of(caches, line) * ways;
    const uint64_t *uses = &caches->llc_uses[first];
    uint64_t alike = 0;
    uint64_t least = UINT64_MAX;
    for (unsigned way = 0; way < ways; way++) {
        uint64_t rank = uses[way] << CACHES_WAY_BITS | way;
        alike |= (uint64_t)(caches->llc_tags[first + way] == (uint32_t)line) << way;
        least = rank < least ? rank : least;
    }
    for (; alike; alike &= alike - 1) {
        size_t way = (size_t)__builtin_ctzll(alike);
        if (entry_at(caches, first + way)->line == line && uses[way]) {
            return first + way;
        }
    }
    return first + least % (1 << CACHES_WAY_BITS);
}

void directory_expect(const struct caches *caches, uint64_t line) {
    enum { MOST_WAYS = 8 };
    unsigned ways = caches->machine->llc.ways;
    size_t first = set_of(caches, line) * ways;
    __builtin_prefetch(&caches->llc_tags[first]);
    __builtin_prefetch(&caches->llc_uses[first]);
    __builtin_prefetch(&caches->llc_uses[first + ways - 1]);
    for (unsigned way = 0; way < ways && way < MOST_WAYS; way += 2) {
        __builtin_prefetch(entry_at(caches, first + way));
    }
}

bool directory_is_claimed(const struct caches *caches, uint64_t line) {
    atomic_bool *latch = enter(caches, line);
    const struct llc_line *entry = entry_at(caches, find(caches, line));
    bool claimed = entry->line == line && entry->exclusive;
    leave(latch);
    return claimed;
}

/* While a letter is on its way, a core has a line that the directory has taken from it. */
static bool lists(const struct llc_line *home, uint64_t line, unsigned core) {
    return home->line == line && (home->sharers[core / 64] >> core % 64 & 1);
}

static void release(struct llc_line *home, unsigned core, bool modified) {
    home->sharers[core / 64] &= ~(UINT64_C(1) << core % 64);
    home->dirty |= modified || (home->owned && home->owner == core);
    home->owned &= home->owner != core;
    home->exclusive = false;
}

void directory_release(const struct caches *caches, struct llc_line *home, uint64_t line,
                       unsigned core, bool modified) {
    atomic_bool *latch = enter(caches, line);
    if (lists(home, line, core)) {
        release(home, core, modified);
    }
    leave(latch);
}

/* The core had modified the line, and now shares it. */
static void note_change(const struct caches *caches, struct llc_line *entry, unsigned core) {
    if (caches->machine->protocol == PROTOCOL_MOESI) {
        entry->owned = true;
        entry->owner = (uint16_t)core;
    } else {
        entry->dirty = true;
    }
}

void directory_hear_of_change(const struct caches *caches, uint64_t line, unsigned core) {
    atomic_bool *latch = enter(caches, line);
    struct llc_line *entry = entry_at(caches, find(caches, line));
    if (lists(entry, line, core) && !entry->exclusive) {
        note_change(caches, entry, core);
    }
    leave(latch);
}

/* The lowest from `core` on, or NOBODY. */
static unsigned next_sharer(const struct caches *caches, const struct llc_line *entry,
                            unsigned core) {
    for (; core / 64 < caches->sharer_words; core = (core | 63) + 1) {
        uint64_t left = entry->sharers[core / 64] >> core % 64;
        if (left) {
            return core + (unsigned)__builtin_ctzll(left);
        }
    }
    return NOBODY;
}

bool directory_is_alone(const struct caches *caches, const struct llc_line *home, uint64_t line,
                        unsigned core) {
    atomic_bool *latch = enter(caches, line);
    bool alone =
        next_sharer(caches, home, 0) == core && next_sharer(caches, home, core + 1) == NOBODY;
    leave(latch);
    return alone;
}

static void evict(const struct caches *caches, struct llc_line *entry) {
    for (unsigned core = 0; (core = next_sharer(caches, entry, core)) != NOBODY;) {
        release(entry, core, caches_demote(caches, core, entry->line, LINE_INVALID, false));
    }
}

static void note_gap(struct caches *caches, uint64_t cycles) {
    size_t bits = cycles ? 64 - (size_t)__builtin_clzll(cycles) : 0;
    caches->gaps[earlier(bits, CACHES_GAPS - 1)]++;
}

/* Returns when the request's turn at a bank or a controller comes, which is `after` cycles on the
 * way. */
static uint64_t queue(struct caches *caches, const struct journey *journey, struct port *port,
                      uint64_t after, uint64_t cycle, uint64_t interval) {
    const struct fabric *fabric = &caches->fabric;
    uint64_t earliest = journey->request.issued + after;
    if (fabric->bars && journey->fare.queues && earliest < cycle) {
        fabric_bar(fabric, port, earliest, cycle);
        /* In a longer epoch many cores escape it, which matters if it lasts as DRAM does. */
        if (cycle - earliest > caches->machine->dram_latency) {
            note_gap(caches, cycle - earliest);
        }
    }
    return fabric_queue(fabric, port, journey->fare, cycle, interval);
}

static struct journey reach(struct caches *caches, struct cache_request request, struct fare fare) {
    const struct machine *machine = caches->machine;
    const struct fabric *fabric = &caches->fabric;
    size_t slot = find(caches, request.line);
    struct llc_line *entry = entry_at(caches, slot);
    struct journey journey = {request,
                              fare,
                              fabric_tile_of(fabric, request.core),
                              fabric_home_of(fabric, request.line),
                              entry,
                              .is_cold = !caches->llc_uses[slot]};
    uint64_t arrival = fabric_send(fabric, fare, journey.tile, journey.home, false, request.cycle);
    journey.past_llc = journey.past_dram =
        queue(caches, &journey, &fabric->banks[request.line & (machine->banks - 1)], 0, arrival,
              machine->bank_interval) +
        fare_cost(fare,
                  fare.level == 2 && machine->l2.size ? machine->l2.latency : machine->llc.latency);
    journey.is_new = entry->line != request.line || journey.is_cold;
    if (journey.is_new) {
        evict(caches, entry);
        journey.writes_back = entry->dirty;
        *entry = (struct llc_line){.line = request.line};
        caches->llc_tags[slot] = (uint32_t)request.line;
    }
    caches->llc_uses[slot] = ++caches->uses;
    return journey;
}

/* For a request that no core will supply. */
static void find_data(struct caches *caches, struct journey *journey) {
    const struct machine *machine = caches->machine;
    struct llc_line *entry = journey->entry;
    struct fare fare = journey->fare;
    if ((journey->is_new || machine->directory_only) && fare.dram && !caches->holds_all) {
        struct port *controller =
            &caches->fabric.controllers[entry->line & (machine->dram_controllers - 1)];
        uint64_t lines = 1U + journey->writes_back + entry->dirty;
        journey->past_dram = queue(caches, journey, controller, machine->llc.latency,
                                   journey->past_llc, machine->dram_interval * lines) +
                             fare_cost(fare, machine->dram_latency);
        journey->request.counts->llc_misses++;
        journey->request.counts->cold_misses += journey->is_cold;
        entry->dirty = false;
    }
    entry->busy_until = journey->is_new && fare.queues ? journey->past_dram : entry->busy_until;
}

uint64_t directory_fetch(struct caches *caches, struct cache_request request, struct fare fare) {
    atomic_bool *latch = enter(caches, request.line);
    struct journey journey = reach(caches, request, fare);
    find_data(caches, &journey);
    uint64_t ready = later(journey.past_dram, fare.queues ? journey.entry->busy_until : 0);
    leave(latch);
    return fabric_send(&caches->fabric, fare, journey.home, journey.tile, true, ready);
}

/* Returns when the requester has another core's answer. */
static uint64_t ask(const struct caches *caches, const struct journey *journey, unsigned core,
                    bool for_line, uint64_t cycle) {
    const struct fabric *fabric = &caches->fabric;
    struct fare fare = journey->fare;
    unsigned tile = fabric_tile_of(fabric, core);
    return fabric_send(fabric, fare, tile, journey->tile, for_line,
                       fabric_send(fabric, fare, journey->home, tile, false, cycle) +
                           fare_cost(fare, caches->machine->remote_latency));
}

/* Lowers the other copies. Returns how many there were, and raises `done` to the last answer. */
static unsigned demote(const struct caches *caches, const struct journey *journey, bool stores,
                       uint64_t cycle, uint64_t *done) {
    struct llc_line *entry = journey->entry;
    unsigned count = 0;
    for (unsigned core = 0; (core = next_sharer(caches, entry, core)) != NOBODY; core++) {
        if (core == journey->request.core) {
            continue;
        }
        bool supplies = entry->exclusive || (entry->owned && entry->owner == core);
        bool modified =
            caches_demote(caches, core, entry->line, stores ? LINE_INVALID : LINE_SHARED, true);
        if (stores) {
            entry->sharers[core / 64] &= ~(UINT64_C(1) << core % 64);
        } else if (modified) {
            note_change(caches, entry, core);
        }
        *done = journey->fare.coherence ? later(*done, ask(caches, journey, core, supplies, cycle))
                                        : *done;
        count++;
    }
    return count;
}

static void note_request(struct caches *caches, struct llc_line *entry,
                         struct cache_request request, bool takes) {
    if (takes && entry->asked % MACHINE_MOST_CORES != request.core) {
        int32_t gap = (int32_t)((uint32_t)request.cycle * MACHINE_MOST_CORES - entry->asked) /
                      MACHINE_MOST_CORES;
        note_gap(caches, (uint64_t)abs(gap));
    }
    entry->asked = (uint32_t)request.cycle * MACHINE_MOST_CORES + request.core;
}

struct grant directory_request(struct caches *caches, struct cache_request request,
                               struct fare fare, bool stores, bool has_line) {
    atomic_bool *latch = enter(caches, request.line);
    struct journey journey = reach(caches, request, fare);
    struct llc_line *entry = journey.entry;
    bool waits = fare.queues && fare.coherence;
    bool from_home = !has_line && !entry->exclusive && !entry->owned;
    if (from_home) {
        find_data(caches, &journey);
    }
    uint64_t ready = later(journey.past_dram, waits ? entry->busy_until : 0);
    uint64_t way_back =
        fabric_send(&caches->fabric, fare, journey.home, journey.tile, from_home, ready) - ready;
    uint64_t done = ready + way_back;
    unsigned demoted = 0;
    if (stores || entry->exclusive) {
        demoted = demote(caches, &journey, stores, ready, &done);
    } else if (entry->owned && fare.coherence) {
        done = later(done, ask(caches, &journey, entry->owner, true, ready));
    }
    entry->exclusive = stores || (next_sharer(caches, entry, 0) == NOBODY &&
                                  caches->machine->protocol != PROTOCOL_MSI);
    entry->owned &= !stores;
    entry->busy_until = waits && (entry->exclusive || demoted) ? done : entry->busy_until;
    entry->sharers[request.core / 64] |= UINT64_C(1) << request.core % 64;

    note_request(caches, entry, request, demoted != 0);
    enum line_state state = stores             ? LINE_MODIFIED
                            : entry->exclusive ? LINE_EXCLUSIVE
                                               : LINE_SHARED;
    leave(latch);

    struct counts *counts = request.counts;
    counts->invalidations += stores && fare.coherence ? demoted : 0;
    counts->stalls[STALL_LLC] += journey.past_llc - request.cycle + way_back;
    counts->stalls[STALL_DRAM] += journey.past_dram - journey.past_llc;
    counts->stalls[STALL_COHERENCE] += done - journey.past_dram - way_back;
    return (struct grant){done, state, entry};
}
