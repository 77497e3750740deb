/* A stopped process, from which a simulation starts. Simulating changes it. */
#ifndef SIMULATOR_IMAGE_H
#define SIMULATOR_IMAGE_H

#include "simulator/functional/cpu.h"
#include "simulator/memory.h"

struct image {
    struct memory *memory;
    struct cpu *threads;
    size_t thread_count;
    uint64_t heap_end;
    uint64_t next_mapping; /* how much the kernel's model has handed out */
    int64_t realtime_ns;
    int64_t monotonic_ns;
};

/* With zeroed threads and no memory mapped. Call image_free whatever it returns. */
bool image_init(struct image *image, size_t thread_count, struct error *error);
void image_free(struct image *image);

#endif
