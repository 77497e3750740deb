/* Lays the simulator's state out for the host's caches. What different host threads write must not
 * share their lines. */
#ifndef SIMULATOR_APART_H
#define SIMULATOR_APART_H

#include "common/error.h"

enum { HOST_LINE = 64 };

/* On a struct's first member, or on one that begins another thread's part. */
#define APART _Alignas(HOST_LINE)

/* As must_allocate, for such structs. */
void *apart_allocate(size_t count, size_t size);

/* For a table that is used all over, where large pages save the host faults and misses. Returns it.
 */
void *apart_widen(void *table, size_t size);

#endif
