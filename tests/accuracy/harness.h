/* What the accuracy programs share: their command line, their threads and their verdict.
 *
 *     PROGRAM [--optimise REGION]... [--threads N] [--items N] [--grain STEPS] [--twin STEP_NS]
 *
 * A program prints its answer, which no optimisation may change, and fails if it is wrong. */
#ifndef TESTS_ACCURACY_HARNESS_H
#define TESTS_ACCURACY_HARNESS_H

#include "work.h"

#include <pthread.h>
#include <warpsight.h>

enum { HARNESS_MAX_THREADS = 64, HARNESS_MAX_OPTIMISATIONS = 2 };

/* Two cache lines, because processors prefetch lines in pairs. */
#define HARNESS_PADDED __attribute__((aligned(128)))

/* A function that is one region, for asking the same of a build without markers. */
#define HARNESS_REGION __attribute__((noinline))

struct harness_size {
    unsigned threads;
    uint64_t items;
    uint64_t grain; /* steps in the program's unit of work */
};

struct harness_program {
    struct harness_size defaults;
    unsigned min_threads;
    struct {
        const char *region;
        bool *enabled;
    } optimisations[HARNESS_MAX_OPTIMISATIONS];
};

/* Reads the command line and sets the optimisations' switches. Exits 2 if it is wrong. */
struct harness_size harness_start(int argc, char **argv, struct harness_program program);

/* Runs body(0) to body(count - 1), each in a thread of its own, and sums their results. */
uint64_t harness_run_threads(unsigned count, uint64_t (*body)(unsigned thread));

/* Prints the answer and returns the exit status. */
int harness_finish(uint64_t answer, uint64_t expected);

/* Scatters consecutive numbers, the same way in every run. */
static inline uint32_t harness_hash(uint64_t number) {
    number *= 0x9e3779b97f4a7c15U;
    return (uint32_t)((number ^ number >> 29) * 0xbf58476d1ce4e5b9U >> 32);
}

#endif
