/* A block's timing if nothing gets in its way: every access hits, and no earlier result is awaited.
 * Cycles count from the core's `next` at its start. */
#ifndef SIMULATOR_TIMING_STRIDE_H
#define SIMULATOR_TIMING_STRIDE_H

#include "simulator/machine.h"

struct stride {
    uint64_t registers; /* a bit for each that it reads or writes */
    uint64_t pending;   /* likewise, those that are not ready at its end */
    uint64_t first_line;
    uint64_t last_line;
    uint64_t last_pc;
    uint32_t cycles;
    uint32_t latest;       /* of its results */
    uint8_t count;         /* of ops; zero if the block has no stride */
    uint8_t first_pending; /* op */
    uint8_t access_count;
    uint8_t accessors[BLOCK_MOST_OPS];
    uint32_t issues[BLOCK_MOST_OPS];
    uint32_t readies[BLOCK_MOST_OPS];
};

/* The caller frees it. */
struct stride *stride_new(const struct block *block, const struct machine *machine);

/* Whether the op can go the quick ways. A locked one needs care, as other lanes may race with it.
 */
static inline bool stride_takes(const struct op *op) {
    return (op->flags & (OP_COMMON | OP_FENCE)) == OP_COMMON;
}

#endif
