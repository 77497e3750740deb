/* The cache lines that cores take from one another, and whether they had to.
 *
 * A byte is truly shared if one thread writes it and another uses it. A miss that another core
 * caused is false sharing if it asks for no such byte. A zeroed `struct sharing` is empty. */
#ifndef SIMULATOR_SHARING_H
#define SIMULATOR_SHARING_H

#include "common/map.h"
#include "simulator/timing/timing.h"

enum { SHARING_PARTS = 64 }; /* of a line, each of which has a bit in the masks below */

struct shared_line {
    uint64_t address;
    uint64_t written;
    uint64_t used;
    uint64_t used_by_several;
    uint32_t users[SHARING_PARTS]; /* the last thread of each */
    uint64_t cores[MACHINE_MOST_CORES / 64];
};

/* One instruction's misses on some bytes of one line. */
struct shared_site {
    uint32_t line; /* an index */
    uint64_t pc;
    uint64_t parts;
    uint64_t misses;
    uint64_t stall;
};

struct sharing {
    struct map losses;       /* by line */
    struct map line_numbers; /* indexes plus one, as is the next */
    struct map site_numbers;
    struct shared_line *lines;
    size_t line_count;
    struct shared_site *sites;
    size_t site_count;
};

void sharing_note(struct sharing *sharing, struct memory *memory, unsigned line_size,
                  const struct tcore *core, struct shared_access access);

/* Forgets the misses, but not who uses what. */
void sharing_restart(struct sharing *sharing);
void sharing_free(struct sharing *sharing);

static inline bool sharing_is_false(const struct sharing *sharing, const struct shared_site *site) {
    const struct shared_line *line = &sharing->lines[site->line];
    return !(site->parts & line->written & line->used_by_several);
}

#endif
