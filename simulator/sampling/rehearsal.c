#include "simulator/sampling/rehearsal.h"

#include <stdlib.h>

/* A line's rights are checked when it is new. Returns whether they allow the use. */
static inline bool note(struct rehearsal *rehearsal, const struct memory *memory, uint64_t address,
                        unsigned thread, enum line_use use) {
    uint64_t number = address / WARM_LINE_SIZE;
    uint32_t *recent = &rehearsal->recent[number % REHEARSAL_RECENT];
    if (!*recent || rehearsal->lines[*recent - 1].number != number) {
        if (!memory_rights(memory, address)) {
            return false;
        }
        uint32_t *known = map_at(&rehearsal->numbers, number);
        if (!*known) {
            APPEND(rehearsal->lines, rehearsal->count)->number = number;
            *known = (uint32_t)rehearsal->count;
        }
        *recent = *known;
    }
    struct used_line *line = &rehearsal->lines[*recent - 1];
    line->when = rehearsal->instructions;
    line->thread = thread;
    line->use = use > line->use ? use : line->use;
    return true;
}

/* Returns the end of the block. Sets the core's halt if something in it calls for one. */
static const uint64_t *follow_block(struct timing *timing, struct tcore *core,
                                    const uint64_t *header) {
    struct rehearsal *rehearsal = (struct rehearsal *)timing->observer;
    const struct block *block = timing->port->blocks[header_at(header).id];
    const struct op *op = block->ops;
    const uint64_t *at = header + 1;
    uint64_t pc = block->pc;
    note(rehearsal, timing->memory, pc, core->thread, USE_FETCH);
    for (; op < block->ops + header_at(header).executed; pc += op++->length) {
        if (!(op->flags & OP_ACCESSES)) {
            continue;
        }
        struct accesses accesses = op_accesses(op, header);
        for (unsigned access = 0; access < (unsigned)accesses.loads + accesses.stores; access++) {
            enum line_use use = access < accesses.loads ? USE_LOAD : USE_STORE;
            uint64_t last = *at + accesses.size - 1;
            bool allowed = note(rehearsal, timing->memory, *at, core->thread, use);
            allowed &= (last ^ *at) < WARM_LINE_SIZE ||
                       note(rehearsal, timing->memory, last, core->thread, use);
            if (!allowed && !(op->flags & OP_MASKED)) {
                core->halt = (struct halt){HALT_ACCESS, core->id, core->next, pc, *at, op};
                return at;
            }
            at += access_words(accesses.size);
        }
    }
    note(rehearsal, timing->memory, pc - 1, core->thread, USE_FETCH);
    rehearsal->instructions += header_at(header).executed;
    enum op_kind kind = block->ops->kind;
    if (op < block->ops + block->count) {
        core->halt = (struct halt){HALT_EXCEPTION, core->id, core->next, pc, 0, op};
    } else if (kind >= OP_CLOCK && kind <= OP_INVALID) {
        core->halt = (struct halt){kind == OP_INVALID ? HALT_UNSUPPORTED : HALT_KERNEL,
                                   core->id,
                                   core->next,
                                   block->pc,
                                   0,
                                   block->ops};
    }
    return at + 1;
}

/* A whole window at a time, so that registers and memory agree between any two turns. */
static uint64_t advance(struct timing *timing, struct tcore *core, uint64_t horizon) {
    struct rehearsal *rehearsal = (struct rehearsal *)timing->observer;
    struct trace_window window = timing->port->fetch(timing->port, core->thread);
    uint64_t before = rehearsal->instructions;
    for (const uint64_t *at = window.at; at < window.end && !core->halt.kind;) {
        at = follow_block(timing, core, at);
    }
    core->counts.instructions += rehearsal->instructions - before;
    core->next += rehearsal->instructions - before;
    timing->goal = rehearsal->look ? rehearsal->look(rehearsal) : timing->goal;
    (void)horizon;
    return timing_turn(core->next, core->id);
}

static uint32_t one_zone(struct observer *observer, uint64_t pc) {
    (void)observer;
    (void)pc;
    return 0;
}

bool rehearsal_run(struct rehearsal *rehearsal, struct image *image, uint64_t length,
                   struct error *error) {
    struct machine machine =
        machine_atom(image->thread_count < MACHINE_MOST_CORES ? (unsigned)image->thread_count
                                                              : MACHINE_MOST_CORES);
    rehearsal->observer.zone_of = one_zone;
    struct plan plan = {.machine = &machine,
                        .settings.mode = MODE_FUNCTIONAL_FIRST,
                        .length = length,
                        .observer = &rehearsal->observer,
                        .advance = advance};
    return simulate(image, &plan, &rehearsal->outcome, error);
}

void rehearsal_free(struct rehearsal *rehearsal) {
    free(rehearsal->lines);
    map_free(&rehearsal->numbers);
}
