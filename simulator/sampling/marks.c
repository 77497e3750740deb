#include "simulator/sampling/marks.h"

#include "common/sampled_layout.h"
#include "simulator/memory.h"
#include "simulator/sampling/mappings.h"

#include <elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SEGMENTS = 64, MOST_NOTES_SIZE = 16 << 20, MOST_MARKS = 1 << 16, JUMP = 0xe9 };

static bool peek(struct peeker peeker, uint64_t address, void *bytes, size_t size) {
    return peeker.peek(peeker.context, address, bytes, size);
}

static void add(struct marks *marks, struct peeker peeker, const struct marker_note *note,
                uint64_t site) {
    uint8_t code[MARKER_SIZE];
    struct tally tally;
    int32_t distance;
    if (marks->count == MOST_MARKS || !peek(peeker, site, code, sizeof code)) {
        return;
    }
    memcpy(&distance, code + 1, sizeof distance);
    uint64_t target = site + MARKER_SIZE + (uint64_t)(int64_t)distance;
    bool tallied = code[0] == JUMP && peek(peeker, target, &tally, sizeof tally) &&
                   memcmp(tally.set, TALLY_SET, sizeof tally.set) == 0;
    if (tallied || memcmp(code, MARKER_NOP, sizeof code) == 0) {
        struct mark *mark = APPEND(marks->items, marks->count);
        size_t length = strlen(note->file);
        *mark = (struct mark){
            .site = site, .tally = tallied ? target : 0, .kind = note->kind, .line = note->line};
        snprintf(mark->name, sizeof mark->name, "%s", note->name);
        snprintf(mark->file, sizeof mark->file, "%s",
                 note->file + (length < MARK_TEXT_SIZE ? 0 : length - MARK_TEXT_SIZE + 1));
    }
}

static void add_notes(struct marks *marks, struct peeker peeker, uint64_t address, size_t size) {
    char *notes = must_allocate(size, 1);
    struct marker_note note;
    size = peek(peeker, address, notes, size) ? size : 0;
    for (size_t offset = 0; marker_note_next(notes, size, &offset, &note);) {
        add(marks, peeker, &note, note.site - (uintptr_t)notes + address);
    }
    free(notes);
}

static void add_module(struct marks *marks, struct peeker peeker, uint64_t base) {
    Elf64_Ehdr header;
    Elf64_Phdr segments[MOST_SEGMENTS];
    if (!peek(peeker, base, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_phnum > MOST_SEGMENTS ||
        !peek(peeker, base + header.e_phoff, segments, header.e_phnum * sizeof *segments)) {
        return;
    }
    uint64_t lowest = UINT64_MAX;
    for (const Elf64_Phdr *segment = segments; segment < segments + header.e_phnum; segment++) {
        lowest =
            segment->p_type == PT_LOAD && segment->p_vaddr < lowest ? segment->p_vaddr : lowest;
    }
    for (const Elf64_Phdr *segment = segments; segment < segments + header.e_phnum; segment++) {
        if (segment->p_type == PT_NOTE && segment->p_align <= 4 &&
            segment->p_memsz <= MOST_NOTES_SIZE) {
            add_notes(marks, peeker, base - lowest / MEMORY_PAGE * MEMORY_PAGE + segment->p_vaddr,
                      segment->p_memsz);
        }
    }
}

struct marks marks_find(struct peeker peeker, const char *maps) {
    struct marks marks = {0};
    struct mapping mapping;
    /* With some linkers, a small module's later segments start in its first page too. */
    for (uint64_t inode = 0; mappings_next(&maps, &mapping); inode = mapping.inode) {
        if (mapping.inode && mapping.inode != inode && !mapping.offset && !mapping.shared &&
            (mapping.rights & RIGHT_READ)) {
            add_module(&marks, peeker, mapping.from);
        }
    }
    return marks;
}

const struct mark *marks_beginning(const struct marks *marks, const char *name) {
    for (size_t index = 0; index < marks->count; index++) {
        if (marks->items[index].kind == MARKER_BEGIN &&
            strcmp(marks->items[index].name, name) == 0) {
            return &marks->items[index];
        }
    }
    return NULL;
}

struct marks_standing marks_standing(struct peeker peeker, const struct mark *mark,
                                     uint64_t fs_base) {
    struct tally tally;
    int32_t depth;
    int32_t latest;
    bool known = mark->tally && peek(peeker, mark->tally, &tally, sizeof tally) &&
                 peek(peeker, fs_base + (uint64_t)(int64_t)tally.depth, &depth, sizeof depth) &&
                 peek(peeker, fs_base + (uint64_t)(int64_t)tally.latest, &latest, sizeof latest);
    return known && depth > 0 ? (struct marks_standing){(uint32_t)depth, latest == tally.value}
                              : (struct marks_standing){0};
}
