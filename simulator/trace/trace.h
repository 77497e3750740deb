/* What the functional partition tells the timing partition: for each thread, 64-bit words.
 *
 * A block is a header, then each op's loads and then its stores, and last the next program counter.
 * An access is its address and then its bytes, in whole words. A load's bytes are a prophecy: the
 * timing partition checks them against its oracle. What never changes about a block's instructions
 * is not in the trace, but in the `struct block` that the header names. */
#ifndef SIMULATOR_TRACE_TRACE_H
#define SIMULATOR_TRACE_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum op_kind {
    OP_SIMPLE,
    OP_MULTIPLY,
    OP_FLOAT,
    OP_DIVIDE, /* this and the next three hold the pipeline for their whole latency */
    OP_PAUSE,
    OP_CLOCK, /* this and the next two are for the kernel's model to carry out */
    OP_SYSTEM,
    OP_INVALID,
    OP_BRANCH, /* this and the rest end a block */
    OP_JUMP,
    OP_CALL,
    OP_INDIRECT_JUMP,
    OP_INDIRECT_CALL,
    OP_RETURN,
    OP_KINDS,
};

enum op_flag {
    OP_ACCESSES = 1, /* it may touch memory */
    OP_SLOW = 2,     /* it is a block of its own, whose header gives its accesses */
    OP_MASKED = 4,   /* it may not need all of its operand, and so never faults */
    OP_COMMON = 8,  /* it does not hold the pipeline, and touches at most one word at one address */
    OP_FENCE = 16,  /* a locked op or a fence */
    OP_FUSES = 32,  /* with a conditional branch that follows it */
    OP_MERGES = 64, /* it may keep some or all of its first result's old value */
    OP_SCALES = 128, /* an index, for the address that it touches */
};

/* What an out-of-order core computes it with. */
enum op_unit {
    UNIT_NONE, /* it only loads, stores or clears a register */
    UNIT_COPY, /* of a whole register */
    UNIT_ALU,
    UNIT_SHIFT,
    UNIT_MULTIPLY,
    UNIT_VECTOR,
    UNIT_FLOAT_ADD,
    UNIT_FLOAT,
    UNIT_DIVIDE,
    UNIT_ROOT,
    OP_UNITS,
};

/* For dependences. Unused sources are zero, and unused results OP_NO_RESULT. */
enum {
    OP_FIRST_GENERAL = 1,
    OP_FLAGS = 17,
    OP_X87,
    OP_FIRST_MASK,
    OP_FIRST_VECTOR = 27,
    OP_NO_RESULT = 63,
    OP_REGISTERS
};

enum { OP_MOST_SOURCES = 4, OP_MOST_RESULTS = 3, OP_MOST_SIZE = 64 };

struct accesses {
    uint8_t loads;
    uint8_t stores;
    uint8_t size; /* of each */
};

struct op {
    uint8_t length; /* zero if there is no instruction to fetch */
    uint8_t kind;
    uint8_t flags;
    struct accesses accesses;
    uint8_t sources[OP_MOST_SOURCES];
    uint8_t results[OP_MOST_RESULTS];
    uint8_t addressers : 4; /* a bit for each source that its address needs */
    uint8_t operands : 4;   /* and for each that it computes with */
    uint8_t spin;           /* if taking it goes round a loop that only waits, the ops in that */
    uint8_t unit;
};

enum { BLOCK_MOST_OPS = 32, BLOCK_MOST_WORDS = 1024, TRACE_MOST_BLOCKS = 1 << 18 };

struct block {
    uint64_t pc;
    uint64_t target; /* of a last op that names one */
    uint32_t id;
    uint32_t count;
    uint32_t zone; /* of all its ops; see timing/observer.h */
    const struct op *ops;
};

union header {
    uint64_t word;
    struct {
        uint32_t id;
        uint8_t executed; /* if less than the count, the next op faulted after its loads */
        struct accesses slow;
    };
};

static inline union header header_at(const uint64_t *word) { return (union header){.word = *word}; }

static inline struct accesses op_accesses(const struct op *op, const uint64_t *header) {
    return op->flags & OP_SLOW ? header_at(header).slow : op->accesses;
}

/* A call or a return. Its last access is to its return address. */
static inline bool op_moves_stack(const struct op *op) {
    return op->kind == OP_CALL || op->kind >= OP_INDIRECT_CALL;
}

static inline size_t access_words(unsigned size) { return 1 + (size + 7) / 8; }

struct trace_window {
    uint64_t *at;
    uint64_t *end;
};

/* All that the timing partition can ask of the functional. */
struct trace_port {
    const struct block *const *blocks; /* by id */

    /* The thread's next blocks. Those given before are committed. */
    struct trace_window (*fetch)(struct trace_port *port, unsigned thread);

    /* The loads just before `limit`, in the block at `header`, have had their bytes put right.
     * Makes all from there on anew, and returns the window's new end. Null if prophets are
     * believed. */
    uint64_t *(*correct)(struct trace_port *port, unsigned thread, const uint64_t *header,
                         const uint64_t *limit);

    /* Null, unless each window is only the header of one op, which this executes. A rehearsal
     * changes nothing, and gives only its addresses. */
    void (*perform)(struct trace_port *port, unsigned thread, bool rehearses);

    /* What is at a program counter that the thread did not take. */
    const struct block *(*wrong_path)(struct trace_port *port, uint64_t pc);
};

#endif
