/* Programs with a known best optimisation, for two cores. Their command line is that of the
 * accuracy programs; `--optimise FUNCTION` halves that function's work. Each piece of work is a
 * function of one line, so that a profiler of lines and one of functions can give the same answer.
 */
#ifndef TESTS_BENCH_KNOWN_KNOWN_H
#define TESTS_BENCH_KNOWN_KNOWN_H

#include "tests/accuracy/harness.h"

/* Built for Coz, a program has coz.h included before this. */
#ifndef COZ_PROGRESS
#define COZ_PROGRESS
#endif

/* A macro, because a shared function would own every sample. */
#define KNOWN_WORK(name, steps)                                                                    \
    __attribute__((noinline)) void name(void) {                                                    \
        for (uint64_t left = (steps), value = 3; left > 0; left--) {                               \
            __asm__ volatile("imul %0, %0" : "+r"(value));                                         \
        }                                                                                          \
    }

#endif
