/* A program under ptrace, which gives snapshots at exactly the same instructions on every run. */
#ifndef TESTS_SYMBOLS_TRACEE_H
#define TESTS_SYMBOLS_TRACEE_H

#include "common/snapshot.h"

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct tracee {
    pid_t pid;
    pid_t thread; /* the one that is stopped */
    struct snapshot *snapshot;
};

void tracee_start(struct tracee *tracee, char **command);

/* Each takes a new snapshot. These run to the next int3, or for one instruction; they return false
 * if the program ends instead, or if that instruction is an int3. */
bool tracee_run(struct tracee *tracee);
bool tracee_step(struct tracee *tracee);

size_t tracee_read(const struct tracee *tracee, uint64_t address, void *bytes, size_t size);

void tracee_end(struct tracee *tracee);

#endif
