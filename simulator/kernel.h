/* What the simulated program has in place of Linux: futexes, clocks, anonymous memory, and a queue
 * of threads for the cores. No call reaches the real system. Any other ends its thread's part. */
#ifndef SIMULATOR_KERNEL_H
#define SIMULATOR_KERNEL_H

#include "simulator/functional/partition.h"
#include "simulator/image.h"
#include "simulator/timing/timing.h"

enum { KERNEL_CALLS = 512, KERNEL_NAME_SIZE = 24 };

/* Instructions by the time that an unmodelled call first ended a thread; or zero. */
struct losses {
    uint64_t any;
    uint64_t worker; /* one whose core had done at least a quarter of its share */
};

struct kernel {
    struct timing *timing;
    struct partition *partition;
    struct image *image;
    const uint8_t *bytes; /* the copy of memory that is right in this mode */
    struct kernel_thread *threads;
    bool *busy; /* by core */
    uint64_t tickets;
    uint64_t deadline; /* the earliest */
    bool exited;
    bool whole; /* as in a plan */
    struct losses losses;
    uint32_t unmodelled[KERNEL_CALLS]; /* by number: the threads that each has ended */
};

/* The first four members are set. Starts the threads. */
void kernel_begin(struct kernel *kernel);
void kernel_free(struct kernel *kernel);

void kernel_serve(struct kernel *kernel, const struct halt *halt);

/* For when time has reached the deadline. */
void kernel_expire(struct kernel *kernel);

/* For when the image has its threads' last registers. Leaves only those that live, the ready ones
 * first, and makes any that waits do so again when it starts. */
void kernel_suspend(const struct kernel *kernel);

/* In kernel_names.c. */
const char *kernel_call_name(unsigned number, char text[KERNEL_NAME_SIZE]);

#endif
