/* Runs a thread forward, writing its trace. */
#ifndef SIMULATOR_FUNCTIONAL_EXECUTE_H
#define SIMULATOR_FUNCTIONAL_EXECUTE_H

#include "simulator/functional/library.h"

struct execution_run {
    struct library *library;
    struct cpu *cpu;
    uint64_t *at; /* in the trace, which has room for a block beyond `end` */
    const uint64_t
        *limit; /* before this it replays: loads come from the trace, and stores go nowhere */
    const uint64_t *end; /* no block starts at or after this */
    bool stopped;        /* at a fault, or after an op for the kernel's model */
};

/* Takes the signals of faults. Those that are not the program's go on to where they went before. */
void execute_prepare(void);

/* Returns early at the library's `stop`. */
void execute(struct execution_run *run);

/* One block of at most so many ops, whatever the end. */
void execute_block(struct execution_run *run, unsigned most_ops);

/* In slow.c: one op, or for a repeated one some of its repetitions. */
void execute_slowly(struct execution_run *run, const struct translation *translation);

#endif
