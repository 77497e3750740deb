/* The ELF notes that <warpsight.h> leaves in a program, and a reader for them. The reader calls
 * nothing, so the runtime uses it on loaded segments and the launcher on files. */
#ifndef COMMON_MARKER_NOTE_H
#define COMMON_MARKER_NOTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum marker_kind { MARKER_BEGIN = 1, MARKER_END = 2, MARKER_PROGRESS = 3 };

enum { MARKER_SIZE = 5 };
#define MARKER_NOP "\x0f\x1f\x44\x00\x00"

struct marker_note {
    uintptr_t site; /* the NOP's address; meaningful only in a loaded segment */
    enum marker_kind kind;
    uint32_t line;
    const char *name; /* both point into the segment */
    const char *file;
};

/* Finds the next marker in a PT_NOTE segment of alignment 4, starting at *offset and moving it on.
 * Skips other owners' notes and malformed ones. Returns false at the end. */
bool marker_note_next(const void *segment, size_t size, size_t *offset, struct marker_note *note);

#endif
