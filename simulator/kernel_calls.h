/* What the parts of the kernel's model share. */
#ifndef SIMULATOR_KERNEL_CALLS_H
#define SIMULATOR_KERNEL_CALLS_H

#include "simulator/kernel.h"

/* No system call returns this. */
#define KERNEL_UNMODELLED INT64_MIN

struct call {
    struct kernel *kernel;
    unsigned thread;
    uint64_t cycle;
    uint64_t arguments[6];
};

/* In kernel_memory.c. Each returns what the system call would. */
int64_t kernel_mmap(const struct call *call);
int64_t kernel_munmap(const struct call *call);
int64_t kernel_mprotect(const struct call *call);
int64_t kernel_madvise(const struct call *call);
int64_t kernel_brk(const struct call *call);

#endif
