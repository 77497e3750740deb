#include "simulator/sampling/rehearsal.h"

#include <stdlib.h>
#include <string.h>

enum { PERIOD = 1 << 17 };

/* What lets most blocks be followed without a look at their ops. */
struct digest {
    uint64_t stores; /* a bit for each access */
    uint32_t period; /* in which its code was last noted */
    uint8_t accesses;
    uint8_t count; /* of ops; zero unless each access is one word, and nothing halts */
};

__attribute__((noinline)) static bool note_anew(struct rehearsal *rehearsal,
                                                const struct memory *memory, uint64_t number,
                                                unsigned thread, enum line_use use) {
    if (!memory_rights(memory, number * WARM_LINE_SIZE)) {
        return false;
    }
    uint32_t *known = map_at(&rehearsal->numbers, number);
    if (!*known) {
        APPEND(rehearsal->lines, rehearsal->count)->number = number;
        *known = (uint32_t)rehearsal->count;
    }
    struct used_line *line = &rehearsal->lines[*known - 1];
    line->when = rehearsal->instructions;
    line->thread = thread;
    line->use = use > line->use ? use : line->use;
    rehearsal->recent[number % REHEARSAL_RECENT] = number * LINE_USES + line->use;
    return true;
}

/* Returns whether the line is there at all. */
static inline bool note(struct rehearsal *rehearsal, const struct memory *memory, uint64_t address,
                        unsigned thread, enum line_use use) {
    uint64_t number = address / WARM_LINE_SIZE;
    return rehearsal->recent[number % REHEARSAL_RECENT] - (number * LINE_USES + use) <
               LINE_USES - use ||
           note_anew(rehearsal, memory, number, thread, use);
}

static struct digest digest_of(const struct block *block, uint32_t period) {
    struct digest digest = {.period = period, .count = (uint8_t)block->count};
    for (const struct op *op = block->ops; op < block->ops + block->count; op++) {
        digest.count *=
            !(op->flags & (OP_SLOW | OP_MASKED)) && op->accesses.size <= sizeof(uint64_t);
        digest.accesses += op->accesses.loads;
        digest.stores |= (uint64_t)(op->accesses.stores != 0) << digest.accesses % 64;
        digest.accesses += op->accesses.stores;
    }
    return digest;
}

/* Returns the end of the block, or null if it needs a closer look. */
static const uint64_t *skim_block(struct rehearsal *rehearsal, const struct memory *memory,
                                  unsigned thread, const uint64_t *header) {
    const struct digest *digest = &rehearsal->digests[header_at(header).id];
    const uint64_t *at = header + 1;
    if (digest->period != rehearsal->period || !digest->count ||
        digest->count != header_at(header).executed) {
        return NULL;
    }
    for (unsigned access = 0; access < digest->accesses; access++, at += 2) {
        enum line_use use = USE_LOAD + (digest->stores >> access & 1);
        if (!note(rehearsal, memory, *at, thread, use) ||
            *at % MEMORY_PAGE > MEMORY_PAGE - sizeof(uint64_t)) {
            return NULL;
        }
    }
    rehearsal->instructions += digest->count;
    return at + 1;
}

/* Returns the end of the block. Sets the core's halt if something in it calls for one. */
static const uint64_t *follow_block(struct timing *timing, struct tcore *core,
                                    const uint64_t *header) {
    struct rehearsal *rehearsal = (struct rehearsal *)timing->observer;
    const struct block *block = timing->port->blocks[header_at(header).id];
    const struct op *op = block->ops;
    const uint64_t *at = header + 1;
    uint64_t pc = block->pc;
    if (rehearsal->digests[block->id].period != rehearsal->period) {
        rehearsal->digests[block->id] = digest_of(block, rehearsal->period);
    }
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
    if (rehearsal->period != before / PERIOD + 1) {
        rehearsal->period = (uint32_t)(before / PERIOD + 1);
        memset(rehearsal->recent, 0xff, sizeof rehearsal->recent);
    }
    for (const uint64_t *at = window.at; at < window.end && !core->halt.kind;) {
        const uint64_t *end = skim_block(rehearsal, timing->memory, core->thread, at);
        at = end ? end : follow_block(timing, core, at);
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
    rehearsal->digests = must_allocate(TRACE_MOST_BLOCKS, sizeof *rehearsal->digests);
    struct plan plan = {.machine = &machine,
                        .settings.mode = MODE_FUNCTIONAL_FIRST,
                        .length = length,
                        .observer = &rehearsal->observer,
                        .advance = advance};
    return simulate(image, &plan, &rehearsal->outcome, error);
}

void rehearsal_free(struct rehearsal *rehearsal) {
    free(rehearsal->lines);
    free(rehearsal->digests);
    map_free(&rehearsal->numbers);
}
