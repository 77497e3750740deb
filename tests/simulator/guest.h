/* What the tests and their guest agree on. Each thread starts at the guest's entry with a stack and
 * four arguments: its number, the count of threads, a pattern and a seed. */
#ifndef TESTS_SIMULATOR_GUEST_H
#define TESTS_SIMULATOR_GUEST_H

enum pattern {
    PATTERN_FIGURE,
    PATTERN_ATOMIC,
    PATTERN_BARRIER,
    PATTERN_CRITICAL,
    PATTERN_FIFO,
    PATTERN_RACE,
    PATTERN_KERNEL,
    PATTERN_FALSE_SHARING,
    PATTERN_PADDED,
    PATTERN_FAULT,  /* the seed says which */
    PATTERN_HAMMER, /* the seed is its rounds */
    PATTERN_COPY, /* for ever, in up to 8 threads; two first fight for as many rounds as the seed */
};

enum guest_fault {
    GUEST_DIVIDES,
    GUEST_READS,
    GUEST_WRITES_CODE,
    GUEST_JUMPS,
    GUEST_HALTS,
    GUEST_OPENS
};

/* A thread ends by calling exit with its answer. */
enum { GUEST_ROUNDS = 20, GUEST_CODE_SIZE = 1 << 20, GUEST_DATA_SIZE = 1 << 16 };

#endif
