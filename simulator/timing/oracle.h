/* The memory oracle: checks one op's accesses, at the moment when it happens. */
#ifndef SIMULATOR_TIMING_ORACLE_H
#define SIMULATOR_TIMING_ORACLE_H

#include "simulator/memory.h"
#include "simulator/trace/trace.h"

#include <string.h>

/* Most sizes are those of a register, for which a call to libc would be the larger part. */
#define ORACLE_BY_SIZE(size, action, a, b)                                                         \
    ((size) == 8   ? action(a, b, 8)                                                               \
     : (size) == 4 ? action(a, b, 4)                                                               \
     : (size) == 1 ? action(a, b, 1)                                                               \
     : (size) == 2 ? action(a, b, 2)                                                               \
                   : action(a, b, size))

static inline bool oracle_allows(const struct memory *memory, const uint64_t *record, unsigned size,
                                 bool stores) {
    return memory_allows(memory, record[0], size, stores ? RIGHT_WRITE : RIGHT_READ);
}

/* Returns whether the load's prophecy was right, and puts it right if not. */
static inline bool oracle_check(const struct memory *memory, uint64_t *record, unsigned size) {
    const uint8_t *truth = memory->truth + memory_offset(memory, record[0]);
    if (ORACLE_BY_SIZE(size, memcmp, record + 1, truth) == 0) {
        return true;
    }
    memcpy(record + 1, truth, size);
    return false;
}

static inline void oracle_store(const struct memory *memory, const uint64_t *record,
                                unsigned size) {
    ORACLE_BY_SIZE(size, memcpy, memory->truth + memory_offset(memory, record[0]), record + 1);
}

/* The store of a locked op, where other host threads use the truth too. It fails unless that still
 * holds what the op loaded. */
bool oracle_exchange(const struct memory *memory, const uint64_t *loaded, const uint64_t *stored,
                     unsigned size);

#endif
