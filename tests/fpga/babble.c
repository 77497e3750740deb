#include "tests/fpga/babble.h"

#include "common/map.h"
#include "coordinator/region.h"
#include "simulator/timing/backend.h"
#include "tests/cli/unit.h"

#include <stdlib.h>

enum { BLOCKS = 256, OPS = 8, CODE = BABBLE_DATA - 2048, WINDOW = 200, ZONES = 8 };
enum { SHARED_SIZE = 512, OWN_SIZE = 1024, DATA_SIZE = (MACHINE_MOST_CORES + 1) * 4096 };

struct cursor {
    uint64_t dice;
    uint32_t block;
};

struct speaker {
    struct cursor start; /* of the window */
    struct cursor cursor;
    uint64_t words[WINDOW + BLOCK_MOST_WORDS];
};

struct world {
    struct trace_port port;
    struct observer observer;
    struct memory *memory;
    struct crossing crossings[ZONES];
    const struct block *pointers[BLOCKS];
    struct block blocks[BLOCKS];
    struct op ops[BLOCKS][OPS];
    struct speaker speakers[];
};

static struct op draw_op(enum op_kind kind, uint64_t *dice) {
    struct op op = {
        .length = (uint8_t)(1 + draw(dice, 15)), .kind = kind, .spin = (uint8_t)draw(dice, 3)};
    for (size_t index = 0; index < OP_MOST_SOURCES; index++) {
        op.sources[index] = (uint8_t)(draw(dice, 2) ? 0 : 57 + draw(dice, 6));
    }
    for (size_t index = 0; index < OP_MOST_RESULTS; index++) {
        op.results[index] = (uint8_t)(draw(dice, 2) ? OP_NO_RESULT : 57 + draw(dice, 6));
    }
    bool plain = draw(dice, 4);
    if (draw(dice, 2) && kind != OP_BRANCH && kind != OP_CLOCK && kind != OP_SYSTEM) {
        op.accesses.loads = (uint8_t)draw(dice, plain ? 2 : 4);
        op.accesses.stores = (uint8_t)draw(dice, plain ? 2 : 3);
        /* No common branch both loads and stores. */
        op.accesses.stores *= !(plain && op.accesses.loads && kind > OP_BRANCH);
        op.accesses.size = (uint8_t)(1 + draw(dice, plain || kind > OP_BRANCH ? 8 : OP_MOST_SIZE));
    }
    op.flags = (op.accesses.loads || op.accesses.stores ? OP_ACCESSES : 0) |
               (plain && (kind < OP_DIVIDE || kind >= OP_BRANCH) ? OP_COMMON : 0);
    op.flags |= !plain && draw(dice, 4) == 0 ? OP_MASKED : 0;
    return op;
}

/* Each block follows the one before. Like an emulated instruction, a call on the kernel is alone.
 */
static void draw_code(struct world *world, uint64_t *dice) {
    uint64_t pc = CODE;
    for (uint32_t id = 0; id < BLOCKS; id++) {
        struct block *block = &world->blocks[id];
        bool for_kernel = draw(dice, 60) == 0;
        *block = (struct block){pc,
                                0,
                                id,
                                for_kernel ? 1 : 1 + (uint32_t)draw(dice, OPS),
                                (uint32_t)draw(dice, ZONES),
                                world->ops[id]};
        for (uint32_t index = 0; index < block->count; index++) {
            size_t kind = draw(dice, draw(dice, 8) ? OP_DIVIDE : OP_CLOCK);
            if (for_kernel) {
                kind = OP_CLOCK + draw(dice, 2);
            } else if (index + 1 == block->count && draw(dice, 5)) {
                kind = OP_BRANCH + (draw(dice, 2) ? 0 : draw(dice, OP_KINDS - OP_BRANCH));
            }
            world->ops[id][index] =
                draw_op(id + 1 == BLOCKS && index + 1 == block->count ? OP_RETURN : kind, dice);
            pc += world->ops[id][index].length;
        }
        world->pointers[id] = block;
    }
    for (uint32_t id = 0; id < BLOCKS; id++) {
        world->blocks[id].target = world->blocks[region_mix(id) % BLOCKS].pc;
    }
}

static uint64_t *say_accesses(const struct world *world, unsigned thread, const struct op *op,
                              uint64_t *dice, uint64_t *at, const uint64_t *limit) {
    struct accesses accesses = op->accesses;
    uint64_t addresses[8] = {0};
    size_t reach = draw(dice, 2) ? OWN_SIZE : 4; /* so that loads often follow stores closely */
    for (unsigned index = 0; index < (unsigned)accesses.loads + accesses.stores; index++) {
        bool again = index && ((op->flags & OP_COMMON) || draw(dice, 3) == 0);
        addresses[index] = again           ? addresses[0]
                           : draw(dice, 6) ? BABBLE_DATA + (thread + 1) * 4096 + draw(dice, reach)
                                           : BABBLE_DATA + draw(dice, SHARED_SIZE);
    }
    for (unsigned index = 0; index < (unsigned)accesses.loads + accesses.stores; index++) {
        *at = addresses[index];
        if (index >= accesses.loads) {
            memset(at + 1, (int)draw(dice, draw(dice, 4) ? 1 : 256), accesses.size);
        } else if (at >= limit) {
            memcpy(at + 1, world->memory->truth + memory_offset(world->memory, *at), accesses.size);
        }
        for (unsigned byte = 0; index < accesses.loads && byte < accesses.size; byte++) {
            *dice = *dice * 3 + ((const uint8_t *)(at + 1))[byte];
        }
        at += access_words(accesses.size);
    }
    return at;
}

/* Loads before the limit are as the window has them. */
static uint64_t *say(struct world *world, unsigned thread, const uint64_t *limit) {
    struct speaker *speaker = &world->speakers[thread];
    struct cursor *cursor = &speaker->cursor;
    uint64_t *at = speaker->words;
    *cursor = speaker->start;
    for (bool stopped = false; !stopped && at < speaker->words + WINDOW;) {
        const struct block *block = &world->blocks[cursor->block];
        enum op_kind kind = block->ops[block->count - 1].kind;
        *at++ = (union header){.id = block->id, .executed = (uint8_t)block->count}.word;
        for (uint32_t index = 0; index < block->count; index++) {
            at = say_accesses(world, thread, &block->ops[index], &cursor->dice, at, limit);
        }
        bool taken = kind == OP_BRANCH ? draw(&cursor->dice, 4) != 0 : kind > OP_BRANCH;
        bool astray = kind >= OP_INDIRECT_JUMP && draw(&cursor->dice, 2);
        cursor->block = (uint32_t)(astray  ? draw(&cursor->dice, BLOCKS)
                                   : taken ? region_mix(block->id) % BLOCKS
                                           : (block->id + 1) % BLOCKS);
        *at++ = world->blocks[cursor->block].pc;
        stopped = kind == OP_CLOCK || kind == OP_SYSTEM;
    }
    return at;
}

static struct trace_window fetch(struct trace_port *port, unsigned thread) {
    struct speaker *speaker = &((struct world *)port)->speakers[thread];
    speaker->start = speaker->cursor;
    return (struct trace_window){speaker->words, say((struct world *)port, thread, speaker->words)};
}

static uint64_t *correct(struct trace_port *port, unsigned thread, const uint64_t *header,
                         const uint64_t *limit) {
    (void)header;
    return say((struct world *)port, thread, limit);
}

static const struct block *wrong_path(struct trace_port *port, uint64_t pc) {
    return &((struct world *)port)->blocks[region_mix(pc) % BLOCKS];
}

static struct crossing foresee_cross(struct observer *observer, unsigned thread, uint32_t zone) {
    (void)thread;
    return ((struct world *)((char *)observer - offsetof(struct world, observer)))->crossings[zone];
}

static void cross(struct observer *observer, struct tcore *core) {
    timing_cross(core, foresee_cross(observer, core->thread, core->zone));
}

static void share(struct observer *observer, const struct tcore *core,
                  struct shared_access access) {
    (void)observer, (void)core, (void)access;
}

static void retract(struct observer *observer, unsigned thread) { (void)observer, (void)thread; }

static void draw_warps(struct world *world, uint64_t *dice) {
    for (struct crossing *crossing = world->crossings; crossing < world->crossings + ZONES;
         crossing++) {
        struct core_warp *warp = &crossing->warp;
        warp->scale = draw(dice, 2) ? RATIO_ONE : draw(dice, 30) * RATIO_ONE / 7;
        warp->alone = draw(dice, 6) == 0;
        warp->is_private = draw(dice, 3) == 0;
        warp->hit_level = (uint8_t)(warp->is_private ? draw(dice, 4) : 0);
        crossing->warped = warp->scale != RATIO_ONE || warp->alone || warp->is_private;
        crossing->delay = draw(dice, 6) ? 0 : draw(dice, 300);
    }
    world->observer = (struct observer){
        .cross = cross, .share = share, .foresee_cross = foresee_cross, .retract = retract};
}

static void run(struct timing *timing, uint64_t *dice, struct outcome *outcome) {
    for (unsigned core = 0; core < timing->machine.cores; core++) {
        timing_start(timing, core, core, draw(dice, 50));
    }
    struct halt halt = {.kind = HALT_TIME};
    while (halt.kind == HALT_TIME || halt.kind == HALT_KERNEL) {
        if (halt.kind == HALT_KERNEL) {
            timing_start(timing, halt.core, halt.core,
                         timing->cores[halt.core].next + draw(dice, 300));
        }
        halt = timing_run(timing, halt.cycle + 200 + draw(dice, 2000));
    }
    *outcome = (struct outcome){.ending = halt.kind == HALT_LENGTH ? ENDING_LENGTH : ENDING_FAULT,
                                .cycles = halt.cycle,
                                .violations = timing->violations};
    for (unsigned core = 0; core < timing->machine.cores; core++) {
        counts_add(&outcome->counts, &(struct counts){0}, &timing->cores[core].counts);
    }
}

bool babble_run(void *context, struct backend *backend, struct witness *witness,
                struct outcome *outcome, struct error *error) {
    struct babble *babble = context;
    unsigned cores = babble->machine->cores;
    uint64_t dice = babble->seed;
    struct world *world = must_allocate(1, sizeof *world + cores * sizeof(struct speaker));
    struct memory *memory = world->memory = must_have(memory_new(error));
    memory_set_rights(memory, BABBLE_DATA, DATA_SIZE, RIGHT_READ | RIGHT_WRITE);
    world->port = (struct trace_port){world->pointers, fetch, correct, NULL, wrong_path};
    draw_code(world, &dice);
    draw_warps(world, &dice);
    struct timing *timing = timing_new(babble->machine, memory, &world->port);
    timing->observer = babble->warped ? &world->observer : NULL;
    timing->backend = backend;
    timing->witness = witness;
    timing->goal = babble->length;
    if (backend) {
        backend->begin(backend, timing);
    }
    for (const struct warm_line *line = babble->warmth.lines;
         line < babble->warmth.lines + babble->warmth.count; line++) {
        timing_warm(timing, line->thread % cores, line->address >> timing->line_bits, line->use);
    }
    for (unsigned thread = 0; thread < cores; thread++) {
        world->speakers[thread].cursor = (struct cursor){region_mix(dice + thread), thread};
    }
    run(timing, &dice, outcome);
    bool sound = !backend || backend->end(backend, error);
    const uint64_t *words = (const uint64_t *)(memory->truth + memory_offset(memory, BABBLE_DATA));
    babble->digest = 0;
    for (size_t word = 0; word < (cores + 1) * 4096 / sizeof *words; word++) {
        babble->digest = map_combine(babble->digest, words[word]);
    }
    timing_free(timing);
    memory_free(memory);
    free(world);
    return sound;
}
