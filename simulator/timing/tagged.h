/* A predictor with tagged tables for histories of several lengths, for out-of-order cores.
 * docs/timing.md is the specification. */
#ifndef SIMULATOR_TIMING_TAGGED_H
#define SIMULATOR_TIMING_TAGGED_H

#include "simulator/machine.h"

struct tagged;

/* It lives in so many zeroed words of the caller's. Null if the machine has none. */
size_t tagged_words(const struct machine *machine);
struct tagged *tagged_init(const struct machine *machine, void *words);

/* Each returns its prediction, and learns what happened. `base` is the branch's own two-bit
 * counter, and `last` its last target. */
bool tagged_direction(struct tagged *tagged, uint8_t *base, uint64_t pc, bool taken);
uint64_t tagged_target(struct tagged *tagged, uint64_t pc, uint64_t last, uint64_t actual);

#endif
