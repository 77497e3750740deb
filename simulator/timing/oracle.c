#include "simulator/timing/oracle.h"

#include "simulator/timing/latch.h"

#define EXCHANGE(type)                                                                             \
    __atomic_compare_exchange_n((type *)truth, &(type){(type)loaded[1]}, (type)stored[1], false,   \
                                __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)

static bool exchange_pair(void *truth, const uint64_t *loaded, const uint64_t *stored) {
    uint64_t low = loaded[1];
    uint64_t high = loaded[2];
    bool same;
    __asm__ volatile("lock cmpxchg16b (%3)"
                     : "=@ccz"(same), "+a"(low), "+d"(high)
                     : "r"(truth), "b"(stored[1]), "c"(stored[2])
                     : "memory");
    return same;
}

bool oracle_exchange(const struct memory *memory, const uint64_t *loaded, const uint64_t *stored,
                     unsigned size) {
    void *truth = memory->truth + memory_offset(memory, stored[0]);
    if (size <= 16 && (size & (size - 1)) == 0 && stored[0] % size == 0) {
        return size == 16  ? exchange_pair(truth, loaded, stored)
               : size == 8 ? EXCHANGE(uint64_t)
               : size == 4 ? EXCHANGE(uint32_t)
               : size == 2 ? EXCHANGE(uint16_t)
                           : EXCHANGE(uint8_t);
    }
    /* The host may fault on a misaligned one, so those are atomic only among themselves. */
    static atomic_bool latch;
    latch_close(&latch);
    bool same = memcmp(truth, loaded + 1, size) == 0;
    if (same) {
        memcpy(truth, stored + 1, size);
    }
    latch_open(&latch);
    return same;
}
