/* Ops are taken in program order, and each is given its cycles of dispatch, completion and
 * retirement there and then. They happen at dispatch, or with the burst that a miss has begun.
 *
 * The cycles here are the core's own. A warp or a start moves them all against the machine's, by
 * changing `skew`. */
#include "simulator/timing/window.h"

#include "simulator/timing/burst.h"
#include "simulator/timing/window_state.h"

enum { WORD_BITS = 3 };

struct window *window_new(const struct machine *machine) {
    size_t count = machine->rob + machine->load_queue + machine->store_queue + machine->misses +
                   machine->scheduler;
    size_t tlb_at = count + tagged_words(machine);
    struct window *window = must_allocate(1, sizeof *window + (tlb_at + tlb_words(machine->tlb)) *
                                                                  sizeof *window->cycles);
    window->tagged = tagged_init(machine, &window->cycles[count]);
    tlb_init(&window->tlb, machine->tlb, &window->cycles[tlb_at]);
    window->scheduler =
        (struct buffer){&window->cycles[count - machine->scheduler], machine->scheduler, 0};
    for (size_t level = 0; level < LEVELS; level++) {
        window->links[level].count = machine->bandwidths[level];
        window->links[level].cycles = machine->megahertz * machine->line_size;
    }
    ports_init(&window->ports, machine);
    window->rob = (struct buffer){window->cycles, machine->rob, 0};
    window->loads = (struct buffer){window->rob.frees + machine->rob, machine->load_queue, 0};
    window->stores =
        (struct buffer){window->loads.frees + machine->load_queue, machine->store_queue, 0};
    window->misses =
        (struct buffer){window->stores.frees + machine->store_queue, machine->misses, 0};
    return window;
}

static bool serialises(const struct machine *machine, const struct op *op) {
    return ((op->flags & OP_FENCE) && !machine->atomic_overlap) ||
           (op->kind >= OP_PAUSE && op->kind <= OP_INVALID);
}

static uint64_t dispatch_cycle(const struct machine *machine, const struct window *window,
                               const struct op *op) {
    uint64_t cycle = later(window->front, oldest(&window->rob));
    if (op->flags & OP_ACCESSES) {
        bool slow = op->flags & OP_SLOW;
        cycle = op->accesses.loads || slow ? later(cycle, oldest(&window->loads)) : cycle;
        cycle = op->accesses.stores || slow ? later(cycle, oldest(&window->stores)) : cycle;
    }
    if (serialises(machine, op)) {
        cycle = later(cycle, later(window->retirement, op->kind == OP_PAUSE ? 0 : window->drained));
    }
    return cycle;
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

/* Raises `flight` to when the access has its lines, if its address is known in `cycle`. */
static void touch(struct timing *timing, struct tcore *core, uint64_t address, unsigned size,
                  enum access access, uint64_t cycle, struct flight *flight) {
    bool stores = access != ACCESS_LOAD;
    for (uint64_t line = address >> timing->line_bits;
         line <= (address + size - 1) >> timing->line_bits; line++) {
        struct way *way = l1_use(&timing->caches.l1d[core->id], line);
        bool lost = false;
        if (!way || (stores && way->tag % LINE_STATES == LINE_SHARED)) {
            lost = timing->observer && caches_lost(&timing->caches, core->id, line, stores);
            lost &= window_miss(timing, core, line, access, cycle);
            way = must_have(l1_find(&timing->caches.l1d[core->id], line));
        }
        way->tag |= stores ? LINE_MODIFIED : 0;
        uint64_t ready = way->ready > flight->done && way->cause == STALL_COHERENCE
                             ? window_await(core->ooo, line, way->ready, access, cycle)
                             : way->ready;
        if (ready > flight->done) {
            *flight = (struct flight){ready, way->cause};
        }
        if (timing->observer &&
            (lost || (memory_rights(timing->memory, address) & RIGHT_WATCHED))) {
            /* What overlaps with earlier work costs nothing. */
            uint64_t from = later(cycle, core->ooo->retirement);
            timing->observer->share(
                timing->observer, core,
                (struct shared_access){line, address, size, stores, lost,
                                       later(lost ? way->ready : ready, from) - from});
        }
    }
}

static uint64_t ready_cycle(const struct tcore *core, const struct op *op, unsigned which,
                            uint64_t cycle) {
    /* Nothing writes register zero, and a loop that ends early would be mispredicted. */
#pragma GCC unroll 4
    for (unsigned index = 0; index < OP_MOST_SOURCES; index++) {
        cycle = later(cycle, core->ready[op->sources[index] & -(which >> index & 1)]);
    }
    return cycle;
}

static struct forward *forward_for(struct window *window, uint64_t address) {
    return &window->forwards[(address >> WORD_BITS) % FORWARDS];
}

/* The registers that a plain access takes its address from, and when they were written, by which a
 * core that renames memory matches a load with a store before it knows either address. Zero for any
 * other. */
static uint32_t name_of(const struct tcore *core, const struct op *op) {
    uint32_t name = 0;
    for (unsigned which = op->addressers; which; which &= which - 1) {
        uint8_t source = op->sources[__builtin_ctz(which)];
        name = (name * OP_REGISTERS + (uint32_t)core->ready[source]) * OP_REGISTERS + source;
    }
    bool general = op->results[0] < OP_FIRST_VECTOR || op->results[0] == OP_NO_RESULT;
    return general && (op->flags & (OP_COMMON | OP_FENCE)) == OP_COMMON ? name : 0;
}

/* What is supposed to hit in a cache is supposed to be near in pages too. */
static struct flight translated(struct timing *timing, struct tcore *core, uint64_t address,
                                uint64_t cycle) {
    if (!timing->machine.tlb.entries || (core->warped && core->warp.hit_level)) {
        return (struct flight){cycle, STALL_DEPENDENCE};
    }
    struct tlb_answer answer = tlb_translate(&core->ooo->tlb, tlb_page(address), cycle);
    struct flight flight = {answer.done, answer.done > cycle ? STALL_LLC : STALL_DEPENDENCE};
    return answer.walks ? window_walk(timing, core, tlb_page(address), flight) : flight;
}

static struct flight load(struct timing *timing, struct tcore *core, const struct op *op,
                          struct accesses accesses, uint64_t addressed) {
    const struct machine *machine = &timing->machine;
    size_t words = access_words(accesses.size);
    const uint64_t *record = core->window.at;
    bool modifies = accesses.stores && record[0] == record[accesses.loads * words];
    enum access access = !modifies              ? ACCESS_LOAD
                         : op->flags & OP_FENCE ? ACCESS_LOCKED
                                                : ACCESS_MODIFY;
    struct flight last = {0};
    for (unsigned index = 0; index < accesses.loads; index++, record += words) {
        const struct forward *forward = forward_for(core->ooo, *record);
        uint64_t start = ports_take(&core->ooo->ports, DEMAND_LOAD, addressed);
        struct flight flight = translated(timing, core, *record, start);
        touch(timing, core, *record, accesses.size, access, flight.done, &flight);
        flight.done += machine->l1d.latency + 1;
        /* A store that is still queued gives its value, wherever the line is. */
        if (forward->word == *record >> WORD_BITS && forward->drained > addressed) {
            bool renamed = forward->name && forward->name == name_of(core, op);
            flight =
                (struct flight){later(start + 1, renamed ? forward->ready - forward->plain
                                                         : forward->ready + machine->forwarding),
                                STALL_DEPENDENCE};
        }
        last = flight.done > last.done ? flight : last;
    }
    return last;
}

/* They reach the cache in order, once the op has retired. */
static void store(struct timing *timing, struct tcore *core, const struct op *op,
                  struct accesses accesses, uint64_t addressed, uint64_t computed) {
    struct window *window = core->ooo;
    size_t words = access_words(accesses.size);
    const uint64_t *record = core->window.at + accesses.loads * words;
    struct flight flight = {later(window->drained, window->retirement), STALL_DEPENDENCE};
    uint32_t name = timing->machine.memory_renaming ? name_of(core, op) : 0;
    for (unsigned index = 0; index < accesses.stores; index++, record += words) {
        struct flight placed = translated(timing, core, *record, addressed);
        flight = placed.done > flight.done ? placed : flight;
        touch(timing, core, *record, accesses.size,
              op->flags & OP_FENCE ? ACCESS_LOCKED : ACCESS_STORE, placed.done, &flight);
        flight.done = ports_drain(&window->ports, flight.done);
        *forward_for(window, *record) = (struct forward){*record >> WORD_BITS, computed,
                                                         flight.done, name, op->unit == UNIT_NONE};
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
    if (timing->machine.call_interval && op->kind >= OP_CALL) {
        hold_front(window, window->call_at, STALL_BRANCH);
        window->call_at = window->front + timing->machine.call_interval;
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
    unsigned own = op->unit == UNIT_FLOAT_ADD ? machine->float_add
                   : op->unit == UNIT_VECTOR  ? machine->vector
                   : op->unit == UNIT_ROOT    ? machine->root
                                              : 0;
    if (own || (op->unit == UNIT_COPY && machine->move_elimination)) {
        return own;
    }
    /* A load alone has had its cycle. */
    return machine->latencies[op->kind] -
           (accesses.loads && !op->operands && !accesses.stores && op->kind == OP_SIMPLE);
}

/* Entries are freed out of order, so they are only looked through when they seem to be all taken.
 */
static void schedule(struct window *window, const struct op *op, uint64_t start) {
    struct buffer *scheduler = &window->scheduler;
    uint64_t *frees = scheduler->frees;
    uint64_t now = window->front;
    frees[scheduler->next] = start;
    scheduler->next += (start > now) & (op->unit >= UNIT_ALU) & (op->unit <= UNIT_MULTIPLY);
    while (scheduler->next == scheduler->size) {
        uint64_t first = UINT64_MAX;
        uint32_t kept = 0;
        for (uint32_t index = 0, size = scheduler->size; index < size; index++) {
            uint64_t cycle = frees[index];
            frees[kept] = cycle;
            kept += cycle > now;
            first = cycle < first ? cycle : first;
        }
        scheduler->next = kept;
        hold_front(window, first, STALL_DEPENDENCE);
        now = window->front;
    }
}

static uint64_t execute(struct timing *timing, struct tcore *core, const struct op *op,
                        struct accesses accesses) {
    struct window *window = core->ooo;
    uint64_t dispatch = dispatch_cycle(&timing->machine, window, op);
    enum stall famine = dispatch == window->front ? window->famine : STALL_DEPENDENCE;
    bool behind_stores = dispatch > window->retirement && dispatch > window->front;
    window->dispatched = dispatch > window->front ? 1 : window->dispatched + 1;
    window->front = dispatch + (window->dispatched == timing->machine.width);
    window->dispatched = window->front == dispatch ? window->dispatched : 0;
    window->famine = STALL_DEPENDENCE;

    uint64_t addressed = op->flags & OP_ACCESSES ? ready_cycle(core, op, op->addressers,
                                                               later(dispatch, window->fenced))
                                                 : dispatch;
    addressed += op->flags & OP_SCALES ? timing->machine.scaled_index : 0;
    if (op->flags & OP_FENCE) {
        addressed = later(addressed, later(window->retirement, window->drained));
    }
    struct flight flight = accesses.loads ? load(timing, core, op, accesses, addressed)
                                          : (struct flight){addressed, STALL_DEPENDENCE};
    flight.done = ready_cycle(core, op, op->operands, flight.done);
    if (op->flags & OP_MERGES) {
        flight.done = later(flight.done, core->ready[op->results[0]]);
    }
    uint64_t start = ports_take(&window->ports, op->unit, flight.done);
    if (window->scheduler.size) {
        schedule(window, op, start);
    }
    flight.done = start + latency_of(&timing->machine, op, accesses);
    flight.cause = flight.cause ? flight.cause : behind_stores ? window->store_cause : famine;
    for (size_t result = 0; result < OP_MOST_RESULTS; result++) {
        core->ready[op->results[result]] = flight.done;
    }
    retire(timing, core, flight);
    if (accesses.loads) {
        occupy(&window->loads, window->retirement);
    }
    if (accesses.stores) {
        store(timing, core, op, accesses, addressed, flight.done);
    }
    if (serialises(&timing->machine, op)) {
        hold_front(window, flight.done, STALL_DEPENDENCE);
    }
    window->fenced = op->flags & OP_FENCE ? flight.done : window->fenced;
    core->counts.loads += accesses.loads;
    core->counts.stores += accesses.stores;
    core->window.at += (accesses.loads + accesses.stores) * access_words(accesses.size);
    return flight.done;
}

/* A branch that is one op with the comparison before it. Returns when it is resolved. */
static uint64_t fuse(struct tcore *core) {
    core->counts.instructions++;
    core->counts.saved++;
    return core->ready[OP_FLAGS];
}

/* Opens or ends a burst, before an op. */
static void prepare(const struct timing *timing, struct tcore *core) {
    if (core->acting) {
        burst_open(timing, core);
        core->acting = false;
    } else if (!core->burst_left || (core->next >= core->burst_until && !core->warp.alone)) {
        burst_close(core);
    }
}

/* Whatever has moved the core's `next` since this last saw it moves all of its own cycles. */
static void follow_next(struct tcore *core) {
    core->ooo->skew -= (int64_t)(core->next - core->ooo->published);
    core->ooo->published = core->next;
}

/* Returns the turn that the core must wait for, or TURN_GO_ON. */
static uint64_t step(struct timing *timing, struct tcore *core, const struct op *op,
                     uint64_t horizon) {
    struct trace_port *port = timing->port;
    struct window *window = core->ooo;
    follow_next(core);
    window->published = core->next = on_machine(core, dispatch_cycle(&timing->machine, window, op));
    if (core->acting || core->burst_until) {
        prepare(timing, core);
        follow_next(core);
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
    bool fused = op->kind == OP_BRANCH && window->fusible;
    window->fusible = timing->machine.fusion && (op->flags & OP_FUSES);
    uint64_t done = fused ? fuse(core) : execute(timing, core, op, accesses);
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

/* Most ops are of a few shapes. Saying what is known of each anew gives it a copy of `step` of its
 * own, with one branch for the host to predict in place of a dozen. */
static uint64_t step_by_shape(struct timing *timing, struct tcore *core, uint64_t horizon) {
    enum { SHAPE = OP_ACCESSES | OP_SLOW | OP_MASKED | OP_FENCE };
    const struct op *op = &core->block->ops[core->done];
    struct op known = *op;
    if (known.kind == OP_SIMPLE && !(known.flags & SHAPE)) {
        known.flags &= OP_MERGES | OP_FUSES;
        known.accesses = (struct accesses){0};
        return step(timing, core, &known, horizon);
    }
    if (known.kind == OP_BRANCH && !(known.flags & SHAPE)) {
        known.flags = 0;
        known.accesses = (struct accesses){0};
        return step(timing, core, &known, horizon);
    }
    if (known.kind == OP_SIMPLE && (known.flags & SHAPE) == OP_ACCESSES && !known.accesses.stores) {
        known.flags = (known.flags & ~SHAPE) | OP_ACCESSES;
        known.accesses = (struct accesses){1, 0, known.accesses.size};
        return step(timing, core, &known, horizon);
    }
    return step(timing, core, op, horizon);
}

__attribute__((flatten)) uint64_t window_advance(struct timing *timing, struct tcore *core,
                                                 uint64_t horizon) {
    uint64_t turn;
    core->predictor.tagged = core->ooo->tagged;
    do {
        if (!core->block) {
            turn_next_block(timing, core);
        }
        turn = step_by_shape(timing, core, horizon);
    } while (turn == TURN_GO_ON);
    return turn;
}
