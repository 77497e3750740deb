/* Real processes, stopped under ptrace, to copy into the simulator and to compare it with. */
#ifndef TESTS_SIMULATOR_TRACEE_H
#define TESTS_SIMULATOR_TRACEE_H

#include "simulator/sampling/capture.h"
#include "simulator/simulation.h"
#include "tests/cli/unit.h"

enum { TRACEE_MOST_THREADS = 64 };

struct tracee {
    pid_t threads[TRACEE_MOST_THREADS];
    size_t count;
    int memory; /* a descriptor */
};

/* Stopped at its first instruction, with its output thrown away. */
struct tracee tracee_start(const char *const *words);

/* Stopped in every thread, once it has computed for this long. */
struct tracee tracee_interrupt(const char *const *words, int64_t cpu_ms);

void tracee_end(struct tracee *tracee);

/* Lets the first thread of one that was interrupted run for a moment. */
void tracee_skip(const struct tracee *tracee);

void tracee_capture(const struct tracee *tracee, struct image *image);

struct simulated {
    struct image image;
    struct outcome outcome;
    uint64_t findings; /* a digest of an observer's, if there was one */
};

/* Takes over the image. */
struct simulated simulated_from(struct image image, unsigned cores,
                                struct partition_settings settings, uint64_t length);

/* In cycles, counts, findings, registers and memory. Returns the first that differs, or null. */
const char *simulated_difference(const struct simulated *a, const struct simulated *b);

/* One instruction, in the simulator and in the tracee, from the same state. */
enum agreement { AGREED, BOTH_FAULTED, NOT_COMPARED };
enum agreement tracee_compare_step(const struct tracee *tracee, struct library *library,
                                   struct cpu *cpu);

#endif
