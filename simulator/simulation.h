/* Simulates a process for a while, by joining the two partitions and the kernel's model. */
#ifndef SIMULATOR_SIMULATION_H
#define SIMULATOR_SIMULATION_H

#include "simulator/kernel.h"
#include "simulator/timing/crew.h"

enum ending {
    ENDING_LENGTH,
    ENDING_IDLE, /* every thread has ended, or waits for good */
    ENDING_FAULT,
};

/* One line's last use before the image was taken. */
struct warm_line {
    uint64_t address;
    uint32_t thread;
    uint32_t use; /* enum line_use */
};

enum { WARM_LINE_SIZE = 64 };

struct warmth {
    struct warm_line *lines; /* the oldest first */
    size_t count;
    uint64_t footprint; /* bytes that the program had in use; zero if unknown */
};

struct plan {
    const struct machine *machine;
    struct partition_settings settings;
    struct crew_settings parallel; /* for the optimistic mode only */
    uint64_t warm_up; /* useful instructions before those that count; they do if it ends sooner */
    uint64_t length;
    bool whole; /* an unmodelled call ends it, as the rest might spin for that thread for good */
    struct warmth warmth;
    struct observer *observer; /* may be null, as may the next two */
    struct backend *backend;   /* for the optimistic mode only */
    struct witness *witness;
    /* For functional warming: stands in for the pipeline, and the image is left fit to go on. */
    uint64_t (*advance)(struct timing *timing, struct tcore *core, uint64_t horizon);
};

struct outcome {
    enum ending ending;
    char reason[160]; /* for a fault */
    uint64_t cycles;
    uint64_t quiet_cycles; /* of those, when every thread slept */
    uint64_t violations;
    struct counts counts; /* summed over the cores */
    uint32_t unmodelled[KERNEL_CALLS];
    struct losses losses;
    struct crew_totals parallel; /* with the warm-up */
    const uint8_t *bytes;        /* the copy of the image's memory that is right */
};

/* Leaves the image as it is after the last committed instructions, unless there was a fault. */
bool simulate(struct image *image, const struct plan *plan, struct outcome *outcome,
              struct error *error);

#endif
