/* Work whose samples fall in a known function and on a known line, in programs without markers. */
#ifndef TESTS_PROFILE_SPIN_H
#define TESTS_PROFILE_SPIN_H

#ifndef KEEP_MARKERS
#define WARP_DISABLE
#endif
#include "tests/programs/util.h"

/* Neither inlined nor merged with a function that happens to have the same body. */
#if __has_attribute(noipa)
#define DISTINCT __attribute__((noipa))
#else
#define DISTINCT __attribute__((noinline))
#endif

/* After a last call, keeps that from becoming a jump, which would take the caller off the stack. */
#define KEEP_FRAME() __asm__ volatile("")

/* A step takes about a nanosecond. */
#define STEPS(count)                                                                               \
    for (int64_t left_ = (count), value_ = 3; left_ > 0; left_--) {                                \
        __asm__ volatile("imul %0, %0" : "+r"(value_));                                            \
    }

struct spin {
    int64_t rest_ns;
    int64_t read_ns; /* the clock at the start of this stretch; 0 before the first */
};

/* The steps in the next stretch; 0 at the end. Stretches are long because reading the thread's CPU
 * clock is natively a system call. */
__attribute__((noinline, no_instrument_function, unused)) static int64_t
spin_next(struct spin *spin) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    int64_t read_ns = time.tv_sec * SECOND + time.tv_nsec;
    if (spin->read_ns) {
        spin->rest_ns -= read_ns - spin->read_ns;
    }
    spin->read_ns = read_ns;
    return spin->rest_ns < 0 ? 0 : spin->rest_ns < 50 * US ? spin->rest_ns : 50 * US;
}

/* Computes for this much CPU time. A macro, because an inlined function would own the samples. */
#define SPIN(ns)                                                                                   \
    do {                                                                                           \
        struct spin spin_ = {(ns), 0};                                                             \
        while (spin_.rest_ns > 0) {                                                                \
            STEPS(spin_next(&spin_))                                                               \
        }                                                                                          \
    } while (0)

#endif
