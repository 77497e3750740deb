/* Work for an allocator's locks. */
#ifndef TESTS_PROGRAMS_ALLOCATIONS_H
#define TESTS_PROGRAMS_ALLOCATIONS_H

#include "tests/programs/util.h"

/* Frees blocks that other threads allocated, of sizes that no thread's cache holds. */
static inline void trade_allocations(int id) {
    static _Atomic(size_t *) slots[16];
    for (size_t i = 0; i < 1000; i++) {
        size_t count = 200 + (i * 997 + id) % 6000, *block = malloc(count * sizeof *block);
        CHECK(block);
        block[0] = block[count - 1] = count;
        block = atomic_exchange(&slots[i % COUNT(slots)], block);
        CHECK(!block || block[block[0] - 1] == block[0]);
        free(block);
    }
}

#endif
