/* The timing partition: in-order cores that consume traces. docs/timing.md is its specification. */
#ifndef SIMULATOR_TIMING_TIMING_H
#define SIMULATOR_TIMING_TIMING_H

#include "simulator/memory.h"
#include "simulator/timing/caches.h"
#include "simulator/timing/predictor.h"

#define TIMING_NEVER (UINT64_MAX / MACHINE_MOST_CORES)

enum halt_kind {
    HALT_NONE,
    HALT_TIME,        /* nothing more happens before the cycle given */
    HALT_LENGTH,      /* enough instructions have been committed */
    HALT_KERNEL,      /* the core is idle, having issued an op for the kernel's model */
    HALT_UNSUPPORTED, /* at an op that cannot be simulated, or where there is no code */
    HALT_EXCEPTION,
    HALT_ACCESS, /* to memory that is missing, or that does not allow it */
};

struct halt {
    enum halt_kind kind;
    unsigned core;
    uint64_t cycle;
    uint64_t pc;
    uint64_t address;
    const struct op *op;
};

struct tcore {
    uint64_t next; /* the first cycle in which it may issue */
    uint64_t pc;
    const struct block *block;
    uint32_t done;      /* ops of that */
    uint32_t uncounted; /* ops since the last that was ordered */
    uint64_t *header;   /* of the block; null while the core is idle */
    struct trace_window window;
    uint64_t fetched_line;
    uint64_t wrong_pc; /* where a misprediction led, until that has been fetched */
    unsigned id;
    unsigned thread;
    struct halt halt; /* which waits for the core's turn */
    struct counts counts;
    uint64_t ready[OP_REGISTERS];
    struct predictor predictor;
};

struct timing {
    struct machine machine;
    unsigned line_bits;
    struct memory *memory;
    struct trace_port *port;
    struct caches caches;
    struct tcore *cores;
    /* A tournament among the cores' turns, which are cycles with the core in the low bits. */
    uint64_t turns[2 * MACHINE_MOST_CORES];
    unsigned leaves;
    uint64_t counted;
    uint64_t length;
    uint64_t violations;
};

struct timing *timing_new(const struct machine *machine, struct memory *memory,
                          struct trace_port *port);
void timing_free(struct timing *timing);

/* Puts a thread on an idle core. */
void timing_start(struct timing *timing, unsigned core, unsigned thread, uint64_t cycle);

/* Goes on until `length` instructions in all, or to the start of cycle `until`. */
struct halt timing_run(struct timing *timing, uint64_t length, uint64_t until);

/* In pipeline.c: runs one core while its turn comes before `horizon`, and returns its next turn. */
uint64_t pipeline_advance(struct timing *timing, struct tcore *core, uint64_t horizon);

static inline uint64_t timing_turn(uint64_t cycle, unsigned core) {
    return cycle * MACHINE_MOST_CORES + core;
}

#endif
