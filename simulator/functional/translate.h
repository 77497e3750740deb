/* Turns a block of the program into host code that executes it and writes its trace. */
#ifndef SIMULATOR_FUNCTIONAL_TRANSLATE_H
#define SIMULATOR_FUNCTIONAL_TRANSLATE_H

#include "simulator/functional/instruction.h"
#include "simulator/timing/observer.h"

enum { TRANSLATE_MOST_BYTES = 1024 * (BLOCK_MOST_OPS + 1) };

struct translation {
    struct block block;
    struct instruction *slow; /* in place of code, for a block that is one slow op */
    const uint8_t *entry; /* checks that rax is its program counter, and that the trace has room */
    const uint8_t *body;
    uint32_t words;
    struct op ops[BLOCK_MOST_OPS];
    uint16_t ends[BLOCK_MOST_OPS]; /* of each op's code, from the body */
};

/* What is to be translated. The last two may be null. */
struct subject {
    struct memory *memory;
    struct observer *observer;
    const struct cpu
        *stop; /* a block starts at its pc, and may be left if the registers are these */
};

/* `translation` has its program counter and id. Returns how much of `code` it used. */
size_t translate(struct translation *translation, const struct subject *subject, unsigned most_ops,
                 uint8_t *code);

#endif
