#include "simulator/sharing.h"

#include <stdlib.h>

/* Watching slows a whole page down, and a line that is handed over once is no fight. */
enum { LOSSES_BEFORE_WATCHING = 4 };

static uint64_t parts_of(struct shared_access access, unsigned line_size) {
    uint64_t start = access.line * line_size;
    uint64_t first = access.address > start ? access.address - start : 0;
    uint64_t last = access.address + access.size - 1 - start;
    unsigned part_size = (line_size + SHARING_PARTS - 1) / SHARING_PARTS;
    last = last < line_size ? last : line_size - 1;
    return (UINT64_MAX << first / part_size) & (UINT64_MAX >> (63 - last / part_size));
}

static void note_use(struct shared_line *line, const struct tcore *core, uint64_t parts,
                     bool stores) {
    for (uint64_t left = parts; left; left &= left - 1) {
        unsigned part = (unsigned)__builtin_ctzll(left);
        line->used_by_several |=
            line->users[part] != core->thread ? line->used & UINT64_C(1) << part : 0;
        line->users[part] = core->thread;
    }
    line->used |= parts;
    line->written |= stores ? parts : 0;
    line->cores[core->id / 64] |= UINT64_C(1) << core->id % 64;
}

void sharing_note(struct sharing *sharing, struct memory *memory, unsigned line_size,
                  const struct tcore *core, struct shared_access access) {
    uint64_t address = access.line * line_size;
    if (access.lost && ++*map_at(&sharing->losses, access.line) == LOSSES_BEFORE_WATCHING) {
        APPEND(sharing->lines, sharing->line_count)->address = address;
        *map_at(&sharing->line_numbers, access.line) = (uint32_t)sharing->line_count;
        memory->rights[memory_offset(memory, address) >> MEMORY_PAGE_BITS] |= RIGHT_WATCHED;
    }
    uint32_t number = map_get(&sharing->line_numbers, access.line);
    if (!number) {
        return;
    }
    uint64_t parts = parts_of(access, line_size);
    note_use(&sharing->lines[number - 1], core, parts, access.stores);
    if (access.lost) {
        uint32_t *site =
            map_at(&sharing->site_numbers, map_combine(map_combine(number, core->pc), parts));
        if (!*site) {
            *APPEND(sharing->sites, sharing->site_count) =
                (struct shared_site){.line = number - 1, .pc = core->pc, .parts = parts};
            *site = (uint32_t)sharing->site_count;
        }
        sharing->sites[*site - 1].misses++;
        sharing->sites[*site - 1].stall += access.stall;
    }
}

void sharing_restart(struct sharing *sharing) {
    for (size_t index = 0; index < sharing->site_count; index++) {
        sharing->sites[index].misses = sharing->sites[index].stall = 0;
    }
}

void sharing_free(struct sharing *sharing) {
    map_free(&sharing->losses);
    map_free(&sharing->line_numbers);
    map_free(&sharing->site_numbers);
    free(sharing->lines);
    free(sharing->sites);
}
