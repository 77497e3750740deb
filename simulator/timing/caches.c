/* Each core's own caches. The directory knows the outermost, which includes the L1D. */
#include "common/error.h"
#include "simulator/timing/directory.h"

#include <stdlib.h>

enum { STREAMS = 16 };

struct prefetcher {
    APART struct stream {
        uint64_t last;  /* the line that was used last */
        uint64_t front; /* and that which was fetched last */
        int64_t step;
    } streams[STREAMS];
    unsigned begun;
};

static enum line_state state_of(const struct way *way) {
    return way ? (enum line_state)(way->tag % LINE_STATES) : LINE_INVALID;
}

static struct l1 *new_l1s(const struct machine *machine, struct geometry geometry) {
    struct l1 *all = apart_allocate(machine->cores, sizeof *all);
    size_t lines = geometry.size / machine->line_size;
    struct way *ways = must_allocate(machine->cores * lines, sizeof *ways);
    /* Most of a large cache may never be used. */
    all->ways = lines <= L1_HINTS ? apart_widen(ways, machine->cores * lines * sizeof *ways) : ways;
    for (unsigned core = 0; core < machine->cores; core++) {
        all[core] = (struct l1){.ways = ways + core * lines,
                                .set_mask = lines / geometry.ways - 1,
                                .way_count = geometry.ways};
    }
    return all;
}

void caches_init(struct caches *caches, const struct machine *machine) {
    *caches = (struct caches){.machine = machine,
                              .l1i = new_l1s(machine, machine->l1i),
                              .l1d = new_l1s(machine, machine->l1d),
                              .l2 = machine->l2.size ? new_l1s(machine, machine->l2) : NULL};
    caches->prefetchers = apart_allocate(machine->cores, sizeof *caches->prefetchers);
    directory_init(caches);
}

void caches_free(struct caches *caches) {
    struct l1 *owned[] = {caches->l1i, caches->l1d, caches->l2};
    for (size_t index = 0; index < COUNT_OF(owned) && owned[index]; index++) {
        free(owned[index]->ways);
        free(owned[index]);
    }
    free(caches->prefetchers);
    directory_free(caches);
}

struct caches caches_view(struct caches *whole, struct post *post, unsigned lane) {
    struct caches view = *whole;
    view.fabric = fabric_view(&whole->fabric, post != NULL);
    view.post = post;
    view.lane = lane;
    return view;
}

/* The way that a line that is not there would take. */
static struct way *victim_for(struct l1 *l1, uint64_t line) {
    struct way *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    uint64_t least = UINT64_MAX;
    for (unsigned way = 0; way < l1->way_count; way++) {
        uint64_t rank = (uint64_t)(set[way].tag % LINE_STATES != LINE_INVALID) << 63 |
                        set[way].used << CACHES_WAY_BITS | way;
        least = rank < least ? rank : least;
    }
    return &set[least % (1 << CACHES_WAY_BITS)];
}

static void put(struct l1 *l1, struct way *way, uint64_t line, struct grant grant) {
    *way = (struct way){line * LINE_STATES + grant.state, ++l1->clock, grant.home, grant.done, 0};
    l1->hints[line % L1_HINTS] = (uint16_t)(way - l1->ways);
}

static bool lower(struct l1 *l1, uint64_t line, enum line_state state, bool taken) {
    struct way *way = l1_find(l1, line);
    bool modified = state_of(way) == LINE_MODIFIED;
    if (way) {
        way->tag = taken ? line * LINE_STATES + state : 0;
    }
    return modified;
}

bool caches_demote(const struct caches *caches, unsigned core, uint64_t line, enum line_state state,
                   bool taken) {
    if (caches->post && caches->post->lanes[core] != caches->lane) {
        post_send(caches->post, (struct letter){line, (uint16_t)core, state, taken});
        return false;
    }
    bool modified = lower(&caches->l1d[core], line, state, taken);
    return (caches->l2 && lower(&caches->l2[core], line, state, taken)) || modified;
}

void caches_deliver(struct caches *caches) {
    size_t count;
    struct letter *letters = post_collect(caches->post, caches->lane, &count);
    for (size_t index = 0; index < count; index++) {
        struct letter letter = letters[index];
        if (caches_demote(caches, letter.core, letter.line, letter.state, letter.taken) &&
            letter.state == LINE_SHARED) {
            directory_hear_of_change(caches, letter.line, letter.core);
        }
    }
    free(letters);
}

void caches_expect(const struct caches *caches, unsigned core, uint64_t line) {
    directory_expect(caches, line);
    if (caches->l2) {
        const struct l1 *l2 = &caches->l2[core];
        const struct way *set = &l2->ways[(line & l2->set_mask) * l2->way_count];
        __builtin_prefetch(&l2->hints[line % L1_HINTS]);
        for (size_t at = 0; at < l2->way_count * sizeof *set; at += HOST_LINE) {
            __builtin_prefetch((const char *)set + at);
        }
    }
}

static bool has_tag(const struct l1 *l1, uint64_t line) {
    const struct way *set = &l1->ways[(line & l1->set_mask) * l1->way_count];
    bool found = false;
    for (unsigned way = 0; way < l1->way_count; way++) {
        found |= set[way].tag && set[way].tag / LINE_STATES == line;
    }
    return found;
}

bool caches_lost(const struct caches *caches, unsigned core, uint64_t line, bool stores) {
    if (caches->l2 &&
        l1_state(&caches->l2[core], line) >= (stores ? LINE_EXCLUSIVE : LINE_SHARED)) {
        return false;
    }
    struct l1 *outer = caches->l2 ? &caches->l2[core] : &caches->l1d[core];
    const struct way *way = caches->machine->protocol == PROTOCOL_MSI ? l1_find(outer, line) : NULL;
    /* Under MSI, a core's first store needs a request though nobody else has the line. */
    return has_tag(outer, line) && !(way && directory_is_alone(caches, way->home, line, core));
}

static struct fare fare_of(const struct caches *caches, struct cache_request request,
                           enum line_use use) {
    const struct core_warp *warp = request.warp;
    if (!warp) {
        return (struct fare){RATIO_ONE, true, true, true, 0};
    }
    uint8_t level = use == USE_FETCH ? 0 : warp->hit_level;
    if (level == 1 || (use != USE_FETCH && warp->is_private &&
                       caches_lost(caches, request.core, request.line, use == USE_STORE))) {
        return (struct fare){.level = 1};
    }
    return (struct fare){warp->scale, !warp->alone && !level, !level, !warp->is_private, level};
}

/* From the directory into the outermost cache. */
static struct way *obtain(struct caches *caches, struct l1 *outer, struct cache_request request,
                          struct fare fare, bool stores) {
    struct way *way = l1_find(outer, request.line);
    struct grant grant = directory_request(caches, request, fare, stores, way != NULL);
    way = way ? way : victim_for(outer, request.line);
    if (state_of(way) && !way_holds(way, request.line)) {
        uint64_t victim = way->tag / LINE_STATES;
        directory_release(caches, way->home, victim, request.core,
                          caches_demote(caches, request.core, victim, LINE_INVALID, false));
    }
    put(outer, way, request.line, grant);
    return way;
}

/* The stream that expects the line; or a new one, after a miss whose two neighbours on one side are
 * there; or null. */
static struct stream *stream_for(struct prefetcher *prefetcher, struct l1 *l2, uint64_t line,
                                 bool missed) {
    for (struct stream *stream = prefetcher->streams; stream < prefetcher->streams + STREAMS;
         stream++) {
        if (stream->step && (line - stream->last) * stream->step - 1 < 2) {
            return stream;
        }
    }
    for (int step = -1; missed && step <= 1; step += 2) {
        if (l1_find(l2, line - step) && l1_find(l2, line - 2 * step)) {
            struct stream *stream = &prefetcher->streams[prefetcher->begun++ % STREAMS];
            *stream = (struct stream){line, line, step};
            return stream;
        }
    }
    return NULL;
}

/* Two lines for each that is used, so that a short stream wastes few. */
static void prefetch(struct caches *caches, struct cache_request request, struct fare fare,
                     bool missed) {
    struct l1 *l2 = &caches->l2[request.core];
    struct stream *stream =
        stream_for(&caches->prefetchers[request.core], l2, request.line, missed);
    if (!stream) {
        return;
    }
    struct counts counts = {0};
    stream->last = request.line;
    for (int left = 2;
         left && (int64_t)(stream->front - stream->last) * stream->step < caches->machine->prefetch;
         left--) {
        struct cache_request next = {request.core,  stream->front += stream->step,
                                     request.cycle, &counts,
                                     NULL,          request.issued};
        if (!l1_find(l2, next.line) && !directory_is_claimed(caches, next.line)) {
            obtain(caches, l2, next, fare, false);
        }
    }
    request.counts->llc_misses += counts.llc_misses;
    request.counts->cold_misses += counts.cold_misses;
}

static struct grant from_l2(struct caches *caches, struct cache_request request, struct fare fare,
                            enum line_use use) {
    struct l1 *l2 = &caches->l2[request.core];
    struct way *way = l1_use(l2, request.line);
    bool missed = !way;

    uint64_t done = request.cycle + fare_cost(fare, caches->machine->l2.latency);
    if (state_of(way) < (use == USE_STORE ? LINE_EXCLUSIVE : LINE_SHARED)) {
        way = obtain(caches, l2, request, fare, use == USE_STORE);
        done = way->ready;
    } else {
        uint64_t arrival = later(done, fare.queues ? way->ready : 0);
        request.counts->stalls[STALL_LLC] += done - request.cycle;
        request.counts->stalls[STALL_DRAM] += arrival - done;
        done = arrival;
    }
    way->tag |= use == USE_STORE ? LINE_MODIFIED : 0;
    if (caches->machine->prefetch && fare.scale && !fare.level && use != USE_FETCH) {
        prefetch(caches, request, fare, missed);
    }
    /* In a very small cache, the stream may have put the line out again. */
    way = l1_find(l2, request.line);
    way = way ? way : obtain(caches, l2, request, fare, use == USE_STORE);
    return (struct grant){done, state_of(way), NULL};
}

uint64_t caches_fill_code(struct caches *caches, struct cache_request request) {
    struct fare fare = fare_of(caches, request, USE_FETCH);
    struct l1 *l1 = &caches->l1i[request.core];
    struct counts *counts = request.counts;
    struct counts own = {0};
    request.counts = &own;
    uint64_t done = caches->l2 ? from_l2(caches, request, fare, USE_FETCH).done
                               : directory_fetch(caches, request, fare);
    put(l1, victim_for(l1, request.line), request.line, (struct grant){.state = LINE_SHARED});
    counts->l1i_misses++;
    counts->llc_misses += own.llc_misses;
    counts->cold_misses += own.cold_misses;
    return done;
}

uint64_t caches_fill_data(struct caches *caches, struct cache_request request, bool stores) {
    enum line_use use = stores ? USE_STORE : USE_LOAD;
    struct fare fare = fare_of(caches, request, use);
    struct l1 *l1 = &caches->l1d[request.core];
    request.counts->l1d_misses += !l1_find(l1, request.line) && (fare.scale || fare.dram);
    if (!caches->l2) {
        return obtain(caches, l1, request, fare, stores)->ready;
    }
    struct grant grant = from_l2(caches, request, fare, use);
    struct way *way = l1_find(l1, request.line);
    way = way ? way : victim_for(l1, request.line);
    if (state_of(way) == LINE_MODIFIED) {
        ((struct way *)must_have(l1_find(&caches->l2[request.core], way->tag / LINE_STATES)))
            ->tag |= LINE_MODIFIED;
    }
    put(l1, way, request.line, grant);
    return grant.done;
}

void caches_warm(struct caches *caches, unsigned core, uint64_t line, enum line_use use) {
    static const struct core_warp instant = {.alone = true};
    struct counts ignored = {0};
    struct cache_request request = {core, line, 0, &ignored, &instant, 0};
    if (use == USE_FETCH && !l1_touch(&caches->l1i[core], line)) {
        caches_fill_code(caches, request);
    } else if (use == USE_STORE || (use == USE_LOAD && !l1_touch(&caches->l1d[core], line))) {
        caches_fill_data(caches, request, use == USE_STORE);
    }
}
