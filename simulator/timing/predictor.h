/* A core's branch predictor. docs/timing.md is its specification. */
#ifndef SIMULATOR_TIMING_PREDICTOR_H
#define SIMULATOR_TIMING_PREDICTOR_H

#include "simulator/timing/tagged.h"

enum { PREDICTOR_TARGETS = 256, PREDICTOR_RETURNS = 16 };

/* Zeroed, but for the first two. */
struct predictor {
    uint8_t *counters;
    uint64_t mask;
    uint64_t history;
    struct tagged *tagged; /* if not null, it predicts all but returns and direct branches */
    unsigned top;
    uint64_t returns[PREDICTOR_RETURNS];
    uint64_t targets[PREDICTOR_TARGETS];
};

struct branch {
    enum op_kind kind;
    uint64_t pc;
    uint64_t following;
    uint64_t named; /* the target in a direct one */
    uint64_t actual;
};

/* Returns where fetching went, and learns where it should have. */
static inline uint64_t predictor_resolve(struct predictor *predictor, struct branch branch) {
    uint64_t predicted = branch.named;
    if (branch.kind == OP_BRANCH && predictor->tagged) {
        bool taken =
            tagged_direction(predictor->tagged, &predictor->counters[branch.pc & predictor->mask],
                             branch.pc, branch.actual != branch.following);
        predicted = taken ? branch.named : branch.following;
    } else if (branch.kind == OP_BRANCH) {
        uint8_t *counter = &predictor->counters[(branch.pc ^ predictor->history) & predictor->mask];
        bool taken = branch.actual != branch.following;
        predicted = *counter >= 2 ? branch.named : branch.following;
        *counter = (uint8_t)(*counter + (taken & (*counter < 3)) - (!taken & (*counter > 0)));
        predictor->history = predictor->history << 1 | taken;
    } else if (branch.kind == OP_RETURN) {
        predicted = predictor->returns[predictor->top-- % PREDICTOR_RETURNS];
    } else if (branch.kind == OP_INDIRECT_JUMP || branch.kind == OP_INDIRECT_CALL) {
        predicted = predictor->targets[branch.pc % PREDICTOR_TARGETS];
        predictor->targets[branch.pc % PREDICTOR_TARGETS] = branch.actual;
        if (predictor->tagged) {
            predicted = tagged_target(predictor->tagged, branch.pc, predicted, branch.actual);
        }
    }
    if (branch.kind == OP_CALL || branch.kind == OP_INDIRECT_CALL) {
        predictor->returns[++predictor->top % PREDICTOR_RETURNS] = branch.following;
    }
    return predicted;
}

#endif
