/* Ops are taken in program order, and each is given its cycles of dispatch, completion and
 * retirement there and then. They happen at dispatch, or with the burst that a miss has begun.
 *
 * The cycles here are the core's own. A warp or a start moves them all against the machine's, by
 * changing `skew`. */
#include "simulator/timing/window.h"

#include "simulator/timing/burst.h"
#include "simulator/timing/turn.h"

enum { FORWARDS = 64, WORD_BITS = 3 };

/* A buffer whose entries are freed in order: the cycles in which they are. */
struct buffer {
    uint64_t *frees;
    uint32_t size;
    uint32_t next;
};

struct window {
    int64_t skew;        /* its own cycles less the machine's */
    uint64_t published;  /* the core's `next`, as this left it */
    uint64_t front;      /* the cycle in which it is dispatching */
    uint32_t dispatched; /* in that */
    uint32_t retired;    /* in the next */
    uint64_t retirement;
    uint64_t drained;  /* when its last store is in the cache */
    enum stall famine; /* why the front end was last held up, until an op has paid for that */
    enum stall store_cause;
    struct buffer rob;
    struct buffer loads;
    struct buffer stores;
    struct buffer misses;
    struct forward {
        uint64_t word;
        uint64_t ready;
        uint64_t drained;
    } forwards[FORWARDS]; /* recent stores, by address */
    uint64_t cycles[];
};

/* One op, as far as it has been worked out. */
struct flight {
    uint64_t done;
    enum stall cause; /* of its being no sooner */
};

struct window *window_new(const struct machine *machine) {
    size_t count = machine->rob + machine->load_queue + machine->store_queue + machine->misses;
    struct window *window = must_allocate(1, sizeof *window + count * sizeof *window->cycles);
    window->rob = (struct buffer){window->cycles, machine->rob, 0};
    window->loads = (struct buffer){window->rob.frees + machine->rob, machine->load_queue, 0};
    window->stores =
        (struct buffer){window->loads.frees + machine->load_queue, machine->store_queue, 0};
    window->misses =
        (struct buffer){window->stores.frees + machine->store_queue, machine->misses, 0};
    return window;
}

static uint64_t oldest(const struct buffer *buffer) { return buffer->frees[buffer->next]; }

static void occupy(struct buffer *buffer, uint64_t until) {
    buffer->frees[buffer->next] = until;
    buffer->next = buffer->next + 1 == buffer->size ? 0 : buffer->next + 1;
}

/* Time never goes back for a core, though a warp may have brought its own cycles forward. */
static uint64_t on_machine(const struct tcore *core, uint64_t cycle) {
    int64_t shifted = (int64_t)cycle - core->ooo->skew;
    return shifted > (int64_t)core->next ? (uint64_t)shifted : core->next;
}

/* A warp scales a request's latencies, and then what each op adds, so that is undone in between. */
static uint64_t unscaled(const struct tcore *core, uint64_t span) {
    ratio_t scale = core->warped ? core->warp.scale : RATIO_ONE;
    return scale == RATIO_ONE ? span
           : scale            ? (uint64_t)((unsigned __int128)span * RATIO_ONE / scale)
                              : 0;
}

static bool serialises(const struct op *op) {
    return (op->flags & OP_FENCE) || (op->kind >= OP_PAUSE && op->kind <= OP_INVALID);
}

static uint64_t dispatch_cycle(const struct window *window, const struct op *op) {
    uint64_t cycle = later(window->front, oldest(&window->rob));
    if (op->flags & OP_ACCESSES) {
        bool slow = op->flags & OP_SLOW;
        cycle = op->accesses.loads || slow ? later(cycle, oldest(&window->loads)) : cycle;
        cycle = op->accesses.stores || slow ? later(cycle, oldest(&window->stores)) : cycle;
    }
    if (serialises(op)) {
        cycle = later(cycle, later(window->retirement, op->kind == OP_PAUSE ? 0 : window->drained));
    }
    return cycle;
}

static void hold_front(struct window *window, uint64_t until, enum stall cause) {
    if (until > window->front) {
        window->front = until;
        window->dispatched = 0;
        window->famine = cause;
    }
}

/* Returns false if a line is missing, and the core is in no burst to fetch it in. */
static bool fetch(struct timing *timing, struct tcore *core, const struct op *op) {
    struct window *window = core->ooo;
    uint64_t last = (core->pc + op->length - 1) >> timing->line_bits;
    for (uint64_t line = core->pc >> timing->line_bits; op->length && last != core->fetched_line;
         line++) {
        if (line != core->fetched_line && !l1_touch(&timing->caches.l1i[core->id], line)) {
            if (!core->burst_until) {
                return false;
            }
            uint64_t from = on_machine(core, window->front);
            uint64_t done = caches_fill_code(&timing->caches, turn_request(core, line, from));
            hold_front(window, window->front + unscaled(core, done - from), STALL_FETCH);
        }
        core->fetched_line = line;
    }
    return true;
}

/* The part of a request that took longest. */
static enum stall cause_of(const struct counts *counts) {
    enum stall cause =
        counts->stalls[STALL_DRAM] > counts->stalls[STALL_LLC] ? STALL_DRAM : STALL_LLC;
    return counts->stalls[STALL_COHERENCE] > counts->stalls[cause] ? STALL_COHERENCE : cause;
}

/* Returns the line's way, which says when it comes. */
static struct way *miss(struct timing *timing, struct tcore *core, uint64_t line, bool stores,
                        uint64_t cycle) {
    struct window *window = core->ooo;
    struct counts own = {0};
    uint64_t start = later(cycle, oldest(&window->misses));
    struct cache_request request = turn_request(core, line, on_machine(core, start));
    request.counts = &own;
    uint64_t span =
        unscaled(core, caches_fill_data(&timing->caches, request, stores) - request.cycle);
    struct way *way = must_have(l1_find(&timing->caches.l1d[core->id], line));
    way->ready = span ? start + span : cycle;
    way->cause = cause_of(&own);
    if (span) {
        occupy(&window->misses, way->ready);
    }
    core->counts.l1d_misses += own.l1d_misses;
    core->counts.llc_misses += own.llc_misses;
    core->counts.cold_misses += own.cold_misses;
    core->counts.invalidations += own.invalidations;
    return way;
}

/* Raises `flight` to when the access has its lines, if its address is known in `cycle`. */
static void touch(struct timing *timing, struct tcore *core, uint64_t address, unsigned size,
                  bool stores, uint64_t cycle, struct flight *flight) {
    for (uint64_t line = address >> timing->line_bits;
         line <= (address + size - 1) >> timing->line_bits; line++) {
        struct way *way = l1_use(&timing->caches.l1d[core->id], line);
        bool lost = false;
        if (!way || (stores && way->tag % LINE_STATES == LINE_SHARED)) {
            lost = timing->observer && caches_lost(&timing->caches, core->id, line, stores);
            way = miss(timing, core, line, stores, cycle);
        }
        way->tag |= stores ? LINE_MODIFIED : 0;
        if (way->ready > flight->done) {
            *flight = (struct flight){way->ready, way->cause};
        }
        if (timing->observer &&
            (lost || (memory_rights(timing->memory, address) & RIGHT_WATCHED))) {
            /* What overlaps with earlier work costs nothing. */
            uint64_t from = later(cycle, core->ooo->retirement);
            timing->observer->share(timing->observer, core,
                                    (struct shared_access){line, address, size, stores, lost,
                                                           later(way->ready, from) - from});
        }
    }
}

static uint64_t ready_cycle(const struct tcore *core, const struct op *op, unsigned which,
                            uint64_t cycle) {
    for (; which; which &= which - 1) {
        cycle = later(cycle, core->ready[op->sources[__builtin_ctz(which)]]);
    }
    return cycle;
}

static struct forward *forward_for(struct window *window, uint64_t address) {
    return &window->forwards[(address >> WORD_BITS) % FORWARDS];
}

static struct flight load(struct timing *timing, struct tcore *core, struct accesses accesses,
                          uint64_t addressed) {
    const struct machine *machine = &timing->machine;
    size_t words = access_words(accesses.size);
    const uint64_t *record = core->window.at;
    bool modifies = accesses.stores && record[0] == record[accesses.loads * words];
    struct flight last = {0};
    for (unsigned index = 0; index < accesses.loads; index++, record += words) {
        const struct forward *forward = forward_for(core->ooo, *record);
        struct flight flight = {addressed, STALL_DEPENDENCE};
        touch(timing, core, *record, accesses.size, modifies, addressed, &flight);
        flight.done += machine->l1d.latency + 1;
        /* A store that is still queued gives its value, wherever the line is. */
        if (forward->word == *record >> WORD_BITS && forward->drained > addressed) {
            flight = (struct flight){later(addressed + 1, forward->ready + machine->forwarding),
                                     STALL_DEPENDENCE};
        }
        last = flight.done > last.done ? flight : last;
    }
    return last;
}

/* They reach the cache in order, once the op has retired. */
static void store(struct timing *timing, struct tcore *core, struct accesses accesses,
                  uint64_t addressed, uint64_t computed) {
    struct window *window = core->ooo;
    size_t words = access_words(accesses.size);
    const uint64_t *record = core->window.at + accesses.loads * words;
    struct flight flight = {later(window->drained, window->retirement), STALL_DEPENDENCE};
    for (unsigned index = 0; index < accesses.stores; index++, record += words) {
        touch(timing, core, *record, accesses.size, true, addressed, &flight);
        *forward_for(window, *record) =
            (struct forward){*record >> WORD_BITS, computed, flight.done};
    }
    window->store_cause =
        flight.done > window->drained && (flight.cause || window->drained < window->retirement)
            ? flight.cause
            : window->store_cause;
    window->drained = flight.done;
    occupy(&window->stores, flight.done);
}

/* Books the cycles since the last retirement to this op, and lets a temporal warp scale them. */
static void retire(const struct timing *timing, struct tcore *core, struct flight flight) {
    struct window *window = core->ooo;
    uint64_t cycle =
        later(flight.done, window->retirement + (window->retired == timing->machine.width));
    uint64_t cost = cycle - window->retirement;
    window->retired = cost ? 1 : window->retired + 1;
    window->retirement = cycle;
    occupy(&window->rob, cycle);
    core->counts.instructions++;
    core->counts.saved += !cost;
    core->counts.stalls[flight.cause] += cost - (cost != 0);
    if (core->warped && core->warp.scale != RATIO_ONE) {
        uint64_t saved = cost - burst_scale(core, cost);
        core->counts.saved += saved;
        window->skew += (int64_t)saved;
    }
}

static void end_block(const struct timing *timing, struct tcore *core, const struct op *op,
                      uint64_t resolved) {
    struct window *window = core->ooo;
    uint64_t actual = *core->window.at;
    if (turn_end_block(timing, core, op) != actual) {
        hold_front(window, resolved + timing->machine.misprediction, STALL_BRANCH);
    } else if (actual != core->pc + op->length && window->dispatched) {
        window->front++;
        window->dispatched = 0;
    }
}

static uint64_t latency_of(const struct machine *machine, const struct op *op,
                           struct accesses accesses) {
    if (op->flags & OP_FENCE) {
        return machine->atomic;
    }
    if (op->kind == OP_CLOCK || op->kind == OP_SYSTEM) {
        return later(machine->latencies[op->kind], machine->llc.latency);
    }
    /* A load alone has had its cycle. */
    return machine->latencies[op->kind] -
           (accesses.loads && !op->operands && !accesses.stores && op->kind == OP_SIMPLE);
}

static uint64_t execute(struct timing *timing, struct tcore *core, const struct op *op,
                        struct accesses accesses) {
    struct window *window = core->ooo;
    uint64_t dispatch = dispatch_cycle(window, op);
    enum stall famine = dispatch == window->front ? window->famine : STALL_DEPENDENCE;
    bool behind_stores = dispatch > window->retirement && dispatch > window->front;
    window->dispatched = dispatch > window->front ? 1 : window->dispatched + 1;
    window->front = dispatch + (window->dispatched == timing->machine.width);
    window->dispatched = window->front == dispatch ? window->dispatched : 0;
    window->famine = STALL_DEPENDENCE;

    uint64_t addressed =
        op->flags & OP_ACCESSES ? ready_cycle(core, op, op->addressers, dispatch) : dispatch;
    struct flight flight = accesses.loads ? load(timing, core, accesses, addressed)
                                          : (struct flight){addressed, STALL_DEPENDENCE};
    flight.done = ready_cycle(core, op, op->operands, flight.done) +
                  latency_of(&timing->machine, op, accesses);
    flight.cause = flight.cause ? flight.cause : behind_stores ? window->store_cause : famine;
    for (size_t result = 0; result < OP_MOST_RESULTS; result++) {
        core->ready[op->results[result]] = flight.done;
    }
    retire(timing, core, flight);
    if (accesses.loads) {
        occupy(&window->loads, window->retirement);
    }
    if (accesses.stores) {
        store(timing, core, accesses, addressed, flight.done);
    }
    if (serialises(op)) {
        hold_front(window, flight.done, STALL_DEPENDENCE);
    }
    core->counts.loads += accesses.loads;
    core->counts.stores += accesses.stores;
    core->window.at += (accesses.loads + accesses.stores) * access_words(accesses.size);
    return flight.done;
}

/* Opens or ends a burst, before an op that would be dispatched in `cycle`. */
static void prepare(const struct timing *timing, struct tcore *core, uint64_t cycle) {
    if (core->acting) {
        burst_open(timing, core);
        core->acting = false;
    } else if (!core->burst_left || (cycle >= core->burst_until && !core->warp.alone)) {
        burst_close(core);
    }
}

/* Returns the turn that the core must wait for, or TURN_GO_ON. */
static uint64_t step(struct timing *timing, struct tcore *core, uint64_t horizon) {
    struct trace_port *port = timing->port;
    struct window *window = core->ooo;
    const struct op *op = &core->block->ops[core->done];
    window->skew -= (int64_t)(core->next - window->published);
    window->published = core->next = on_machine(core, dispatch_cycle(window, op));
    if (core->acting || core->burst_until) {
        prepare(timing, core, core->next);
        window->skew -= (int64_t)(core->next - window->published);
        window->published = core->next;
    }
    uint64_t cycle = core->next;
    if (!core->burst_until && !core->warped && timing_turn(cycle, core->id) >= horizon) {
        return timing_turn(cycle, core->id);
    }
    if ((!core->burst_until && core->warped) || !fetch(timing, core, op)) {
        return turn_act(timing, core, cycle);
    }
    if (op->kind == OP_INVALID) {
        return turn_halt(timing, core, HALT_UNSUPPORTED, cycle, 0);
    }
    if (!core->burst_until && (op->flags & OP_ACCESSES)) {
        if (port->perform) {
            port->perform(port, core->thread, true);
        }
        if (!turn_would_hit(timing, core, op_accesses(op, core->header))) {
            return turn_act(timing, core, cycle);
        }
    }
    uint64_t fault = turn_happen(timing, core, op, cycle);
    if (fault != TURN_GO_ON) {
        return fault;
    }
    struct accesses accesses = op_accesses(op, core->header);
    uint64_t spun = core->counts.spun;
    uint64_t done = execute(timing, core, op, accesses);
    if (op->kind == OP_CLOCK || op->kind == OP_SYSTEM) {
        window->published = core->next = on_machine(core, done);
        core->next = later(core->next, cycle + timing->machine.llc.latency);
        core->header = NULL;
        return turn_halt(timing, core, HALT_KERNEL, cycle, 0);
    }
    if (++core->done == core->block->count) {
        end_block(timing, core, op, done);
    } else {
        core->pc += op->length;
    }
    bool yields = core->warped && (op->kind == OP_PAUSE || spun != core->counts.spun);
    core->burst_left = yields ? 0 : core->burst_left - 1;
    return TURN_GO_ON;
}

uint64_t window_advance(struct timing *timing, struct tcore *core, uint64_t horizon) {
    uint64_t turn;
    do {
        if (!core->block) {
            turn_next_block(timing, core);
        }
        turn = step(timing, core, horizon);
    } while (turn == TURN_GO_ON);
    return turn;
}
