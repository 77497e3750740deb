/* Simulates a process for a while, by joining the two partitions and the kernel's model. */
#ifndef SIMULATOR_SIMULATION_H
#define SIMULATOR_SIMULATION_H

#include "simulator/kernel.h"

enum ending {
    ENDING_LENGTH,
    ENDING_IDLE, /* every thread has ended, or waits for good */
    ENDING_FAULT,
};

struct outcome {
    enum ending ending;
    char reason[160]; /* for a fault */
    uint64_t cycles;
    uint64_t violations;
    struct counts counts; /* summed over the cores */
    uint32_t unmodelled[KERNEL_CALLS];
    const uint8_t *bytes; /* the copy of the image's memory that is right */
};

/* Leaves the image as it is after the last committed instructions, unless there was a fault. */
bool simulate(struct image *image, const struct machine *machine,
              struct partition_settings settings, uint64_t length, struct outcome *outcome,
              struct error *error);

#endif
