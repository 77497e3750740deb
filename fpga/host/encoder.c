#include "fpga/host/encoder.h"

#include <string.h>

enum {
    LINE_STEPS = STEP_PROBE | STEP_TOUCH,

    COUNT_STEPS = STEP_COUNT_LOAD | STEP_COUNT_STORE,
};

/* One instruction that is being cut up. */
struct cutting {
    struct encoder *encoder;
    struct trace_entry entry; /* what all its pieces have */
    struct accesses accesses;
    bool masked;
    struct piece *last; /* so far */
};

static struct piece *add(struct encoder *encoder, struct trace_entry entry) {
    struct piece *piece = encoder_piece(encoder, encoder->made++);
    *piece = (struct piece){entry, encoder->place, NULL};
    return piece;
}

static void enter_block(struct encoder *encoder, uint64_t *header) {
    encoder->place = (struct place){header, header + 1, 0, 0};
    encoder->place.pc = place_block(encoder->timing, encoder->place)->pc;
}

void encoder_fetch(struct encoder *encoder) {
    struct trace_port *port = encoder->timing->port;
    struct trace_window window = port->fetch(port, encoder->core->thread);
    encoder->end = window.end;
    encoder->waits = false;
    enter_block(encoder, window.at);
}

static void retract(const struct encoder *encoder) {
    struct observer *observer = encoder->timing->observer;
    if (observer) {
        observer->retract(observer, encoder->core->thread);
    }
}

void encoder_start(struct encoder *encoder) {
    encoder->zone = UINT32_MAX;
    encoder->engine_pc = UINT64_MAX;
    retract(encoder);
    encoder_fetch(encoder);
    add(encoder,
        (struct trace_entry){.role = ROLE_START, .address = wire_capped(encoder->core->next)});
}

void encoder_rewind(struct encoder *encoder, uint64_t number, uint64_t *end) {
    encoder->place = encoder_piece(encoder, number)->place;
    encoder->made = number;
    encoder->end = end;
    encoder->engine_pc = encoder->place.pc;
    encoder->zone = place_block(encoder->timing, encoder->place)->zone;
    encoder->waits = false;
    retract(encoder);
}

static void begin_block(struct encoder *encoder, const struct block *block) {
    struct observer *observer = encoder->timing->observer;
    if (observer && block->zone != encoder->zone) {
        struct crossing crossing =
            observer->foresee_cross(observer, encoder->core->thread, block->zone);
        encoder->zone = block->zone;
        add(encoder,
            (struct trace_entry){.role = ROLE_CROSS,
                                 .address = wire_capped(crossing.delay),
                                 .first = crossing.warp.scale |
                                          (uint64_t)crossing.warp.hit_level << WARP_LEVEL_AT |
                                          (uint64_t)crossing.warp.is_private << WARP_PRIVATE_AT |
                                          (uint64_t)crossing.warp.alone << WARP_ALONE_AT |
                                          (uint64_t)crossing.warped << WARP_WARPED_AT});
    }
    if (block->pc != encoder->engine_pc) {
        add(encoder, (struct trace_entry){.role = ROLE_JUMP, .second = block->pc});
    }
}

/* Whether the steps can follow those that the last piece has, within the same pass. */
static bool can_join(const struct cutting *cutting, unsigned steps, uint64_t address) {
    const struct trace_entry *entry = &cutting->last->entry;
    unsigned line_bits = cutting->encoder->timing->line_bits;
    unsigned had = entry->steps;
    unsigned ordered = steps & ~(unsigned)(STEP_OWNING | COUNT_STEPS);
    if (!ordered) {
        return !(had & steps);
    }
    return (had & ~(unsigned)(STEP_OWNING | COUNT_STEPS)) < (ordered & -ordered) &&
           !(had & steps & COUNT_STEPS) &&
           (uint64_t)entry->address >> line_bits == address >> line_bits &&

           !((had & LINE_STEPS) && (steps & LINE_STEPS) && ((had ^ steps) & STEP_OWNING));
}

static struct trace_entry *step(struct cutting *cutting, unsigned steps, const uint64_t *access,
                                uint64_t address) {
    if (!cutting->last || !can_join(cutting, steps, address) ||
        (access && cutting->last->access != access &&
         (cutting->last->entry.steps & ~STEP_OWNING) > STEP_PROBE)) {
        cutting->last = add(cutting->encoder, cutting->entry);
        cutting->last->entry.address = address;
    }
    cutting->last->entry.steps |= steps;
    cutting->last->access = access ? access : cutting->last->access;
    return &cutting->last->entry;
}

/* An address that the engine has no bits for, or bytes that the oracle does not keep together. */
static bool is_wild(const struct memory *memory, uint64_t address, unsigned size) {
    uint64_t last = address + size - 1;
    return (address | last) >> 48 ||
           memory_offset(memory, last) != memory_offset(memory, address) + size - 1;
}

static uint64_t line_end(const struct cutting *cutting, uint64_t address) {
    return (address | (cutting->encoder->timing->machine.line_size - 1)) + 1;
}

static void each_line(struct cutting *cutting, unsigned steps, const uint64_t *access) {
    for (uint64_t at = *access; at < *access + cutting->accesses.size; at = line_end(cutting, at)) {
        step(cutting, steps, access, at);
    }
}

static void each_word(struct cutting *cutting, unsigned steps, const uint64_t *access) {
    uint64_t end = *access + cutting->accesses.size;
    for (uint64_t at = *access, size; at < end; at += size) {
        uint64_t value = 0;
        size = (end < line_end(cutting, at) ? end : line_end(cutting, at)) - at;
        size = size < WIRE_WORD ? size : WIRE_WORD;
        memcpy(&value, (const uint8_t *)(access + 1) + (at - *access), size);
        struct trace_entry *entry = step(cutting, steps, access, at);
        entry->address = at;
        entry->size = size - 1;
        entry->first = value;
    }
}

/* A mask may keep a store within bounds, but not out of code. */
static bool is_excused(const struct cutting *cutting, uint64_t address) {
    const struct memory *memory = cutting->encoder->timing->memory;
    return cutting->masked && !((memory_rights(memory, address) |
                                 memory_rights(memory, address + cutting->accesses.size - 1)) &
                                RIGHT_EXECUTE);
}

/* Returns its last piece, which is a fault if the instruction cannot be committed. */
static struct piece *cut(struct cutting *cutting, bool faults) {
    const struct memory *memory = cutting->encoder->timing->memory;
    struct accesses accesses = cutting->accesses;
    size_t words = access_words(accesses.size);
    const uint64_t *loads = cutting->encoder->place.accesses;
    const uint64_t *stores = loads + accesses.loads * words;
    const uint64_t *end = stores + accesses.stores * words;
    const uint64_t *wild = loads;
    for (; wild < end && !is_wild(memory, *wild, accesses.size); wild += words) {
        each_line(cutting, wild < stores ? STEP_PROBE : STEP_PROBE | STEP_OWNING, wild);
    }
    for (const uint64_t *access = loads; access < wild; access += words) {
        if (access < stores) {
            each_word(cutting, cutting->masked ? STEP_COMPARE : STEP_NEEDS_READ | STEP_COMPARE,
                      access);
        } else if (!is_excused(cutting, *access)) {
            each_line(cutting, STEP_NEEDS_WRITE, access);
        }
    }
    if (faults || wild < end) {
        cutting->last = add(cutting->encoder, cutting->entry);
        cutting->last->entry.steps = STEP_FAULT;
        cutting->last->access = wild < end ? wild : NULL;
        return cutting->last;
    }
    bool modifies = accesses.loads && accesses.stores && *loads == *stores;
    for (const uint64_t *access = loads; access < end; access += words) {
        if (access >= stores) {
            each_line(cutting, STEP_TOUCH | STEP_OWNING, access);
            each_word(cutting, STEP_WRITE, access);
        } else if (!modifies) {
            each_line(cutting, STEP_TOUCH, access);
        }
        step(cutting, access < stores ? STEP_COUNT_LOAD : STEP_COUNT_STORE, NULL, 0);
    }
    return cutting->last ? cutting->last : add(cutting->encoder, cutting->entry);
}

/* One word at one address, within a line. */
static struct piece *add_common(struct encoder *encoder, struct trace_entry entry,
                                struct accesses accesses) {
    const uint64_t *access = encoder->place.accesses;
    entry.address = *access;
    entry.size = accesses.size - 1U;
    entry.steps =
        STEP_TOUCH | (accesses.loads ? STEP_NEEDS_READ | STEP_COMPARE | STEP_COUNT_LOAD : 0) |
        (accesses.stores ? STEP_OWNING | STEP_NEEDS_WRITE | STEP_WRITE | STEP_COUNT_STORE : 0);
    entry.first = access[1];
    entry.second = accesses.loads && accesses.stores ? access[3] : 0;
    struct piece *piece = add(encoder, entry);
    piece->access = access;
    return piece;
}

static struct trace_entry entry_of(const struct op *op, struct accesses accesses) {
    struct trace_entry entry = {
        .kind = op->kind, .length = op->length, .loads = accesses.loads != 0};
    uint32_t sources = 0;
    uint32_t results = 0;
    for (unsigned index = 0; index < OP_MOST_SOURCES; index++) {
        sources |= (uint32_t)op->sources[index] << 6 * index;
        results |= index < OP_MOST_RESULTS ? (uint32_t)op->results[index] << 6 * index : 0;
    }
    entry.sources = sources;
    entry.results = results;
    return entry;
}

/* A conditional branch's wrong path is known, so the engine need not ask for it. */
static void end_branch(struct encoder *encoder, const struct block *block, const struct op *op,
                       struct trace_entry *entry, const uint64_t *actual) {
    struct observer *observer = encoder->timing->observer;
    uint64_t following = encoder->place.pc + op->length;
    entry->second = encoder->engine_pc = *actual;
    entry->spin = *actual == block->target ? op->spin : 0;
    if (op->kind == OP_BRANCH) {
        bool taken = *actual != following;
        uint8_t *hint = &encoder->hints[block->id][taken];
        if (!*hint) {
            *hint = 1 + (uint8_t)pipeline_wrong_lines(encoder->timing,
                                                      taken ? following : block->target);
        }
        entry->first = block->target;
        entry->wrong_lines = *hint - 1U;
        entry->hinted = true;
    }
    if (observer && observer->call && op_moves_stack(op)) {
        observer->foresee_call(observer, encoder->core->thread, encoder->zone, actual[-2],
                               op->kind == OP_RETURN);
        encoder->zone = UINT32_MAX;
    }
}

static void end_block(struct encoder *encoder, struct trace_entry *entry, uint64_t *header) {
    encoder->waits = header >= encoder->end;
    entry->report = encoder->waits;
    if (!encoder->waits) {
        enter_block(encoder, header);
    }
    entry->eager =
        encoder->waits || (encoder->timing->observer &&
                           place_block(encoder->timing, encoder->place)->zone != encoder->zone);
}

static void encode_op(struct encoder *encoder, const struct block *block) {
    struct place *place = &encoder->place;
    const struct op *op = &block->ops[place->index];
    struct accesses accesses = op_accesses(op, place->header);
    struct trace_entry entry = entry_of(op, accesses);
    unsigned count = accesses.loads + accesses.stores;
    bool faults = op->kind == OP_INVALID || place->index == header_at(place->header).executed;
    uint64_t address = *place->accesses;
    struct piece *piece;
    if (!count && !faults) {
        piece = add(encoder, entry);
    } else if (!faults && (op->flags & OP_COMMON) && !(address >> 48) &&
               (address ^ (address + accesses.size - 1)) < encoder->timing->machine.line_size) {
        piece = add_common(encoder, entry, accesses);
    } else {
        piece =
            cut(&(struct cutting){encoder, entry, accesses, op->flags & OP_MASKED, NULL}, faults);
    }
    piece->entry.last = !(piece->entry.steps & STEP_FAULT);
    if (!piece->entry.last || op->kind == OP_CLOCK || op->kind == OP_SYSTEM) {
        encoder->waits = true;
        return;
    }
    uint64_t *after = place->accesses + count * access_words(accesses.size);
    encoder->engine_pc = place->pc + op->length;
    if (op->kind >= OP_BRANCH) {
        end_branch(encoder, block, op, &piece->entry, after);
    }
    if (place->index + 1 == block->count) {
        end_block(encoder, &piece->entry, after + 1);
    } else {
        *place = (struct place){place->header, after, encoder->engine_pc, place->index + 1};
    }
}

void encoder_fill(struct encoder *encoder, uint64_t wanted) {
    while (encoder->made < wanted && !encoder->waits) {
        const struct block *block = place_block(encoder->timing, encoder->place);
        if (!encoder->place.index) {
            begin_block(encoder, block);
        }
        encode_op(encoder, block);
    }
}
