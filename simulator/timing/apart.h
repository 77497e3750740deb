/* For what different host threads write, which must not share the host's cache lines. */
#ifndef SIMULATOR_TIMING_APART_H
#define SIMULATOR_TIMING_APART_H

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

enum { HOST_LINE = 64 };

/* On a struct's first member, or on one that begins another thread's part. */
#define APART _Alignas(HOST_LINE)

/* As must_allocate, for such structs. */
static inline void *apart_allocate(size_t count, size_t size) {
    size_t whole = (count * size / HOST_LINE + 1) * HOST_LINE;
    return memset(must_have(aligned_alloc(HOST_LINE, whole)), 0, whole);
}

#endif
