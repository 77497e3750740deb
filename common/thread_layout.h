/* Where the runtime keeps a thread's state, for a program in the kernel to read. */
#ifndef COMMON_THREAD_LAYOUT_H
#define COMMON_THREAD_LAYOUT_H

#include <stdint.h>

struct thread_layout {
    int64_t record; /* from the thread pointer (fs base) to a pointer to its record, or to null */
    /* Offsets in the record. */
    uint32_t id;         /* 32 bits; zero for a thread that the runtime does not follow */
    uint32_t in_program; /* a bool */
    uint32_t waiting;    /* a bool: it is in a wait that the runtime knows of */
};

#endif
