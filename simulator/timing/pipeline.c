/* The in-order core, an op at a time. A core may be left before any action or issue,
 * and all that it did for the op until then can safely be done again. */
#include "simulator/timing/burst.h"

#include "simulator/timing/stride.h"
#include "simulator/timing/turn.h"
#include "simulator/timing/witness.h"

enum { FRONT_STAGES = 4 };

#define NEEDS_STEP (TURN_GO_ON - 1) /* which is no turn either */

/* Returns false if it misses, and the core must first wait for the turn of that action. */
static bool fetch_line(struct timing *timing, struct tcore *core, uint64_t line) {
    if (line != core->fetched_line && !l1_touch(&timing->caches.l1i[core->id], line)) {
        if (!core->acting) {
            return false;
        }
        uint64_t done = caches_fill_code(&timing->caches, turn_request(core, line, core->next));
        core->counts.stalls[STALL_FETCH] += done - core->next;
        core->next = done;
        core->acting = core->burst_until != 0;
    }
    core->fetched_line = line;
    return true;
}

/* The ops there are squashed before they execute, so only their bytes matter. */
unsigned pipeline_wrong_lines(const struct timing *timing, uint64_t pc) {
    const struct block *block = timing->port->wrong_path(timing->port, pc);
    uint64_t end = pc;
    for (uint32_t index = 0; index < block->count && index < FRONT_STAGES; index++) {
        end += block->ops[index].length;
    }
    return end == pc ? 0
                     : (unsigned)(((end - 1) >> timing->line_bits) - (pc >> timing->line_bits)) + 1;
}

static bool fetch(struct timing *timing, struct tcore *core, const struct op *op) {
    for (; core->wrong_lines; core->wrong_lines--, core->wrong_line++) {
        if (!fetch_line(timing, core, core->wrong_line)) {
            return false;
        }
    }
    uint64_t last_line = (core->pc + op->length - 1) >> timing->line_bits;
    return !op->length || last_line == core->fetched_line ||
           (fetch_line(timing, core, core->pc >> timing->line_bits) &&
            fetch_line(timing, core, last_line));
}

static uint64_t touch_lines(struct timing *timing, struct tcore *core, uint64_t address,
                            unsigned size, bool stores, uint64_t cycle) {
    struct l1 *l1 = &timing->caches.l1d[core->id];
    for (uint64_t line = address >> timing->line_bits;
         line <= (address + size - 1) >> timing->line_bits; line++) {
        uint64_t *way = l1_touch(l1, line);
        uint64_t from = cycle;
        bool lost = false;
        if (!way || (stores && *way % LINE_STATES == LINE_SHARED)) {
            lost = timing->observer && caches_lost(&timing->caches, core->id, line, stores);
            cycle = caches_fill_data(&timing->caches, turn_request(core, line, cycle), stores);
        } else if (stores) {
            *way |= LINE_MODIFIED;
        }
        if (lost || (memory_rights(timing->memory, address) & RIGHT_WATCHED)) {
            timing->observer->share(
                timing->observer, core,
                (struct shared_access){line, address, size, stores, lost, cycle - from});
        }
    }
    return cycle;
}

/* Returns the cycle in which the last access is done. */
static uint64_t commit_accesses(struct timing *timing, struct tcore *core, struct accesses accesses,
                                uint64_t cycle) {
    size_t words = access_words(accesses.size);
    uint64_t *record = core->window.at;
    /* An op that will write what it reads asks for the line once. */
    bool modifies =
        accesses.stores && accesses.loads && record[0] == record[accesses.loads * words];
    for (unsigned load = 0; load < accesses.loads; load++, record += words) {
        cycle = modifies ? cycle : touch_lines(timing, core, *record, accesses.size, false, cycle);
    }
    for (unsigned store = 0; store < accesses.stores; store++, record += words) {
        cycle = touch_lines(timing, core, *record, accesses.size, true, cycle);
    }
    core->counts.loads += accesses.loads;
    core->counts.stores += accesses.stores;
    core->window.at = record;
    return cycle;
}

__attribute__((always_inline)) static inline void
end_block(const struct timing *timing, struct tcore *core, const struct op *op, uint64_t ready) {
    uint64_t actual = *core->window.at;
    uint64_t predicted = turn_end_block(timing, core, op);
    if (predicted != actual) {
        core->counts.stalls[STALL_BRANCH] += ready + FRONT_STAGES - core->next;
        core->next = ready + FRONT_STAGES;
        core->pending = core->latest > core->next ? core->pending : 0;
        core->wrong_line = predicted >> timing->line_bits;
        core->wrong_lines = pipeline_wrong_lines(timing, predicted);
    }
}

static uint64_t issue_cycle(const struct tcore *core, const struct op *op, uint64_t next) {
    return later(later(next, core->ready[op->sources[0]]),
                 later(core->ready[op->sources[1]],
                       later(core->ready[op->sources[2]], core->ready[op->sources[3]])));
}

static void note_results(struct tcore *core, const struct op *op, uint64_t ready) {
    for (size_t result = 0; result < OP_MOST_RESULTS; result++) {
        core->ready[op->results[result]] = ready;
    }
}

/* For after `next` has moved on. */
static void note_pending(struct tcore *core, uint64_t latest, uint64_t registers) {
    core->pending =
        (core->latest > core->next ? core->pending : 0) | (latest > core->next ? registers : 0);
    core->latest = later(core->latest, latest);
}

static void testify(const struct timing *timing, const struct tcore *core, uint64_t pc) {
    if (timing->witness) {
        witness_note(timing->witness, core, pc, 0);
    }
}

/* One op, by every rule. Returns the turn that the core must wait for, or TURN_GO_ON. */
__attribute__((noinline)) static uint64_t step(struct timing *timing, struct tcore *core,
                                               uint64_t horizon) {
    struct trace_port *port = timing->port;
    const struct op *op = &core->block->ops[core->done];
    if ((core->warped || core->burst_until) && !burst_prepare(timing, core)) {
        return turn_act(timing, core, core->next);
    }
    if (!fetch(timing, core, op)) {
        return turn_act(timing, core, core->next);
    }
    uint64_t issue = issue_cycle(core, op, core->next);
    if (!core->acting && timing_turn(issue, core->id) >= horizon) {
        return timing_turn(issue, core->id);
    }
    if (op->kind == OP_INVALID) {
        return turn_halt(timing, core, HALT_UNSUPPORTED, issue, 0);
    }
    if (port->perform && !core->acting && (op->flags & OP_ACCESSES)) {
        port->perform(port, core->thread, true);
    }
    if (!core->acting && !turn_would_hit(timing, core, op_accesses(op, core->header))) {
        caches_expect(&timing->caches, core->id, *core->window.at >> timing->line_bits);
        return turn_act(timing, core, issue);
    }
    core->acting = false;
    uint64_t fault = turn_happen(timing, core, op, issue);
    if (fault != TURN_GO_ON) {
        return fault;
    }
    struct accesses accesses = op_accesses(op, core->header);
    uint64_t done =
        op->flags & OP_ACCESSES ? commit_accesses(timing, core, accesses, issue) : issue;
    uint64_t ready = done + timing->machine.latencies[op->kind] +
                     (accesses.loads ? timing->machine.l1d.latency : 0);
    bool for_kernel = op->kind == OP_CLOCK || op->kind == OP_SYSTEM;
    ready = for_kernel ? later(ready, issue + timing->machine.llc.latency) : ready;
    uint64_t next = op->kind >= OP_DIVIDE && op->kind <= OP_SYSTEM ? ready : done + 1;
    core->counts.stalls[STALL_DEPENDENCE] += issue - core->next + next - done - 1;
    core->counts.instructions++;
    uint64_t unscaled_from = core->next + (done - issue);
    uint64_t spun = core->counts.spun;
    uint64_t pc = core->pc;
    core->next = next;
    note_results(core, op, ready);
    note_pending(core, ready, UINT64_MAX);
    if (for_kernel) {
        burst_settle(core, unscaled_from, issue + timing->machine.llc.latency);
        testify(timing, core, pc);
        core->header = NULL;
        return turn_halt(timing, core, HALT_KERNEL, issue, 0);
    }
    if (++core->done == core->block->count) {
        end_block(timing, core, op, ready);
    } else {
        core->pc += op->length;
    }
    if (core->burst_until) {
        burst_settle(core, unscaled_from, 0);
        core->burst_left *= op->kind != OP_PAUSE && spun == core->counts.spun;
    }
    testify(timing, core, pc);
    return TURN_GO_ON;
}

/* An access within one line that is allowed, was foreseen, and hits. Otherwise it does nothing that
 * `step` would not do again. */
__attribute__((always_inline)) static inline bool access_quickly(const struct timing *timing,
                                                                 struct tcore *core,
                                                                 struct accesses accesses,
                                                                 const uint64_t *record) {
    const struct memory *memory = timing->memory;
    uint64_t address = record[0];
    uint64_t line = address >> timing->line_bits;
    uint64_t offset = memory_offset(memory, address);
    uint64_t truth;
    memcpy(&truth, memory->truth + offset, sizeof truth);
    uint64_t wrong = (truth ^ record[1]) & UINT64_MAX >> (64 - 8 * accesses.size);
    unsigned needed = accesses.stores ? RIGHT_WRITE : RIGHT_READ;
    bool allowed =
        (memory->rights[offset >> MEMORY_PAGE_BITS] & (needed | RIGHT_WATCHED)) == needed;
    if (!allowed || (accesses.loads && wrong) ||
        ((address + accesses.size - 1) >> timing->line_bits != line) || address >> 48) {
        return false;
    }
    uint64_t *way = l1_touch(&timing->caches.l1d[core->id], line);
    if (!way || (accesses.stores && *way % LINE_STATES == LINE_SHARED)) {
        return false;
    }
    if (accesses.stores) {
        *way |= LINE_MODIFIED;
        oracle_store(memory, record + 2 * accesses.loads, accesses.size);
    }
    core->counts.loads += accesses.loads;
    core->counts.stores += accesses.stores;
    return true;
}

/* The common ops of one block, with their state in registers. Only the optimistic mode comes here,
 * so the tests that compare it with the reference also compare this with `step`. Returns as that
 * does, or NEEDS_STEP. */
__attribute__((noinline)) static uint64_t hurry(struct timing *timing, struct tcore *core,
                                                uint64_t horizon) {
    const struct block *block = core->block;
    const struct op *first = &block->ops[core->done];
    const struct op *end = &block->ops[header_at(core->header).executed];
    const struct op *op = first;
    const uint64_t *record = core->window.at;
    uint64_t next = core->next;
    uint64_t pc = core->pc;
    uint64_t ready = 0;
    uint64_t latest = 0;
    uint64_t turn = NEEDS_STEP;
    for (; op < end && stride_takes(op); pc += op++->length) {
        uint64_t line = (pc + op->length - 1) >> timing->line_bits;
        if (line != core->fetched_line) {
            uint64_t first_line = pc >> timing->line_bits;
            if ((first_line != line && first_line != core->fetched_line) ||
                !l1_touch(&timing->caches.l1i[core->id], line)) {
                break;
            }
            core->fetched_line = line;
        }
        uint64_t issue = issue_cycle(core, op, next);
        ready = issue + timing->machine.latencies[op->kind];
        if (timing_turn(issue, core->id) >= horizon) {
            turn = timing_turn(issue, core->id);
            break;
        }
        if (op->flags & OP_ACCESSES) {
            if (!access_quickly(timing, core, op->accesses, record)) {
                break;
            }
            record += 2 * (op->accesses.loads + op->accesses.stores);
            ready += op->accesses.loads ? timing->machine.l1d.latency : 0;
        }
        note_results(core, op, ready);
        latest = later(latest, ready);
        next = issue + 1;
    }
    uint32_t count = (uint32_t)(op - first);
    core->counts.stalls[STALL_DEPENDENCE] += next - core->next - count;
    core->counts.instructions += count;
    core->done += count;

    core->window.at = (uint64_t *)record;
    core->next = next;
    core->pc = pc;
    note_pending(core, latest, UINT64_MAX);
    if (core->done < block->count) {
        return turn;
    }
    core->pc -= op[-1].length;
    end_block(timing, core, op - 1, ready);
    return TURN_GO_ON;
}

static const struct stride *stride_of(struct timing *timing, const struct block *block) {
    if (!timing->strides[block->id]) {
        timing->strides[block->id] = stride_new(block, &timing->machine);
        timing->stride_count = (uint32_t)later(timing->stride_count, block->id + 1);
    }
    return timing->strides[block->id];
}

/* A stride that has got only as far as op `count`. */
__attribute__((noinline)) static void stumble(const struct timing *timing, struct tcore *core,
                                              const struct stride *stride, uint32_t count) {
    uint64_t start = core->next;
    for (uint32_t index = 0; index < count; index++) {
        note_results(core, &core->block->ops[index], start + stride->readies[index]);
        core->pc += core->block->ops[index].length;
        core->next = start + stride->issues[index] + 1;
        core->fetched_line = (core->pc - 1) >> timing->line_bits;
    }
    core->counts.stalls[STALL_DEPENDENCE] += core->next - start - count;
    core->counts.instructions += count;
    core->done = count;
    note_pending(core, start + stride->latest, UINT64_MAX);
}

/* A whole block at once, if it can. Its lines are looked up early, which leaves them in the same
 * order. Returns as `hurry` does. */
static uint64_t leap(struct timing *timing, struct tcore *core, uint64_t horizon) {
    const struct block *block = core->block;
    const struct stride *stride = stride_of(timing, block);
    uint64_t start = core->next;
    if (stride->count != header_at(core->header).executed || !stride->count ||
        (core->pending & stride->registers) ||
        timing_turn(start + stride->cycles - 1, core->id) >= horizon) {
        return hurry(timing, core, horizon);
    }
    for (uint64_t line = stride->first_line + (stride->first_line == core->fetched_line);
         line <= stride->last_line; line++) {
        if (!l1_touch(&timing->caches.l1i[core->id], line)) {
            return hurry(timing, core, horizon);
        }
    }
    uint64_t *record = core->window.at;
    for (unsigned index = 0; index < stride->access_count; index++) {
        struct accesses accesses = block->ops[stride->accessors[index]].accesses;
        if (!access_quickly(timing, core, accesses, record)) {
            core->window.at = record;
            stumble(timing, core, stride, stride->accessors[index]);
            return NEEDS_STEP;
        }
        record += 2 * (accesses.loads + accesses.stores);
    }
    for (unsigned index = stride->first_pending; index < stride->count; index++) {
        note_results(core, &block->ops[index], start + stride->readies[index]);
    }
    core->counts.stalls[STALL_DEPENDENCE] += stride->cycles - stride->count;
    core->counts.instructions += stride->count;
    core->done = stride->count;
    core->window.at = record;
    core->next = start + stride->cycles;
    core->pc = stride->last_pc;
    core->fetched_line = stride->last_line;
    note_pending(core, start + stride->latest, stride->pending);
    end_block(timing, core, &block->ops[stride->count - 1],
              start + stride->readies[stride->count - 1]);
    return TURN_GO_ON;
}

uint64_t pipeline_advance(struct timing *timing, struct tcore *core, uint64_t horizon) {
    bool hurries = timing->port->correct && !timing->witness;
    uint64_t turn;
    do {
        if (!core->block) {
            turn_next_block(timing, core);
        }
        /* Wrong lines that hit need no turn. */
        while (core->wrong_lines && !(core->acting | core->warped | core->burst_until) &&
               fetch_line(timing, core, core->wrong_line)) {
            core->wrong_lines--;
            core->wrong_line++;
        }
        bool plain = !(core->wrong_lines | core->acting | core->warped | core->burst_until);
        turn = !hurries || !plain ? NEEDS_STEP
               : core->done       ? hurry(timing, core, horizon)
                                  : leap(timing, core, horizon);
        turn = turn == NEEDS_STEP ? step(timing, core, horizon) : turn;
    } while (turn == TURN_GO_ON);
    return turn;
}
