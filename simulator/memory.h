/* The simulated program's memory, twice over. The functional partition works on the `guess`, in no
 * particular order. The `truth` changes in the order of simulated time, and is the memory oracle.
 *
 * Each 4 GiB of the program's addresses that is in use has a slice of both, and all others share
 * slice 0. So any address at all leads somewhere harmless, and the functional partition needs no
 * check: only the timing partition asks whether an access was allowed. */
#ifndef SIMULATOR_MEMORY_H
#define SIMULATOR_MEMORY_H

#include "common/error.h"

#include <stdint.h>

enum {
    MEMORY_PAGE_BITS = 12,
    MEMORY_PAGE = 1 << MEMORY_PAGE_BITS,
    MEMORY_CHUNKS = 1 << 16,
    MEMORY_SLICES = 32,
};

enum right {
    RIGHT_READ = 1,
    RIGHT_WRITE = 2,
    RIGHT_EXECUTE = 4,
    RIGHTS_ALL = 7,
    RIGHT_WATCHED = 8, /* no right, but kept with them: the observer is told of each access */
};

struct memory {
    uint8_t *guess;
    uint8_t *truth;
    uint8_t *rights; /* by page of those, as is the next */
    bool *filled;    /* memory_write or memory_map has put bytes there */
    unsigned slice_count;
    struct memory_span {
        uint64_t from;
        uint64_t to;
    } * spans; /* all that was ever mapped */
    size_t span_count;
    uint64_t offsets[MEMORY_CHUNKS]; /* of each chunk's slice */
};

struct memory *memory_new(struct error *error);
void memory_free(struct memory *memory);

/* For whole pages, which keep what they hold. Map in ascending order where that is possible, since
 * one access can span two chunks only if their slices are neighbours too. Fails if the range is no
 * user's, or needs one slice too many. */
bool memory_set_rights(struct memory *memory, uint64_t from, uint64_t size, unsigned rights);

/* Both copies. The range must have been mapped; null bytes are zeroes. */
void memory_write(struct memory *memory, uint64_t address, const void *bytes, uint64_t size);

/* As memory_write, with whole pages of a file that nothing changes any more. Sets errno. */
bool memory_map(struct memory *memory, uint64_t address, uint64_t size, int file,
                uint64_t position);

static inline uint64_t memory_offset(const struct memory *memory, uint64_t address) {
    return memory->offsets[address >> 32 & (MEMORY_CHUNKS - 1)] + (uint32_t)address;
}

static inline unsigned memory_rights(const struct memory *memory, uint64_t address) {
    return address >> 48 ? 0 : memory->rights[memory_offset(memory, address) >> MEMORY_PAGE_BITS];
}

/* For a size from 1 to a page. */
static inline bool memory_allows(const struct memory *memory, uint64_t address, unsigned size,
                                 enum right right) {
    uint64_t last = address + size - 1;
    return (memory_rights(memory, address) & right) &&
           ((address ^ last) < MEMORY_PAGE ||
            ((memory_rights(memory, last) & right) &&
             memory_offset(memory, last) == memory_offset(memory, address) + size - 1));
}

#endif
