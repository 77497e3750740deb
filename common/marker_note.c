#include "common/marker_note.h"

#include <elf.h>

enum { NOTE_TYPE = 1 };
static const char note_owner[] = "Warpsight";

/* The name and the source file follow, each ended by a NUL. */
struct descriptor {
    int32_t site_offset; /* from this field */
    uint32_t kind;
    uint32_t line;
};

static size_t padded(size_t size) { return (size + 3) & ~(size_t)3; }

static const char *after_string(const char *text, const char *end) {
    while (text && text < end) {
        if (*text++ == '\0') {
            return text;
        }
    }
    return NULL;
}

static bool is_ours(const Elf64_Nhdr *header, const char *owner) {
    return header->n_type == NOTE_TYPE && header->n_namesz == sizeof note_owner &&
           header->n_descsz > sizeof(struct descriptor) &&
           __builtin_memcmp(owner, note_owner, sizeof note_owner) == 0;
}

bool marker_note_next(const void *segment, size_t size, size_t *offset, struct marker_note *note) {
    const char *bytes = segment;
    while (*offset + sizeof(Elf64_Nhdr) <= size) {
        Elf64_Nhdr header;
        __builtin_memcpy(&header, bytes + *offset, sizeof header);
        size_t owner_at = *offset + sizeof header;
        size_t body_at = owner_at + padded(header.n_namesz);
        if (body_at + header.n_descsz > size) {
            return false;
        }
        *offset = body_at + padded(header.n_descsz);
        if (!is_ours(&header, bytes + owner_at)) {
            continue;
        }
        const char *body = bytes + body_at;
        const char *end = body + header.n_descsz;
        struct descriptor fields;
        __builtin_memcpy(&fields, body, sizeof fields);
        const char *name = body + sizeof fields;
        const char *file = after_string(name, end);
        if (after_string(file, end) && fields.kind >= MARKER_BEGIN &&
            fields.kind <= MARKER_PROGRESS) {
            *note = (struct marker_note){.site = (uintptr_t)body + (intptr_t)fields.site_offset,
                                         .kind = (enum marker_kind)fields.kind,
                                         .line = fields.line,
                                         .name = name,
                                         .file = file};
            return true;
        }
    }
    return false;
}
