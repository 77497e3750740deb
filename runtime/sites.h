/* Finds the markers of loaded code, and room for trampolines near them. Call from constructors
 * only: the loader then keeps other loads out, and no thread has yet run the new code. */
#ifndef RUNTIME_SITES_H
#define RUNTIME_SITES_H

#include "common/marker_note.h"

enum { SITES_ARENA_SIZE = 1 << 16 };

struct jump {
    uint8_t opcode;
    int32_t distance;
} __attribute__((packed));

static inline struct jump sites_jump(uintptr_t from, uintptr_t to) {
    return (struct jump){.opcode = 0xe9, .distance = (int32_t)(to - (from + sizeof(struct jump)))};
}

bool sites_protect(uintptr_t address, size_t size, int protection);
bool sites_in_reach(uintptr_t arena, uintptr_t site);

/* A writable arena, or null. */
void *sites_map_near(uintptr_t site);

/* Visits each marker that is still a NOP. Returns whether anything was loaded since the last call.
 */
bool sites_visit_new(void (*visit)(const struct marker_note *note, int protection));

#endif
