#include "tools/report/source_text.h"

#include "common/error.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FNV_BASIS UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

static uint64_t mix(uint64_t hash, unsigned char byte) { return (hash ^ byte) * FNV_PRIME; }

static void find_lines(struct source_text *text) {
    text->fingerprint = FNV_BASIS;
    for (size_t at = 0; at <= text->size; at++) {
        size_t start = at;
        uint64_t hash = FNV_BASIS;
        for (; at < text->size && text->bytes[at] != '\n' && text->bytes[at] != '\r'; at++) {
            unsigned char byte = (unsigned char)text->bytes[at];
            text->fingerprint = byte < 0x80 ? mix(text->fingerprint, byte) : text->fingerprint;
            hash = byte > ' ' && byte < 0x80 ? mix(hash, byte) : hash;
        }
        /* An editor may supply the last line's end. */
        text->fingerprint = start < text->size ? mix(text->fingerprint, '\n') : text->fingerprint;
        at += text->bytes[at] == '\r' && text->bytes[at + 1] == '\n';
        text->line_fingerprints = must_grow(text->line_fingerprints, text->line_count, sizeof hash);
        text->line_fingerprints[text->line_count] = hash;
        *APPEND(text->starts, text->line_count) = start;
    }
}

void source_text_init(struct source_text *text, const char *bytes, size_t size) {
    *text = (struct source_text){.bytes = must_allocate(size + 1, 1), .size = size};
    memcpy(text->bytes, bytes, size);
    find_lines(text);
}

bool source_text_read(struct source_text *text, const char *path) {
    *text = (struct source_text){0};
    struct stat status;
    /* Before opening it, since that is enough to disturb a device. */
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size > SOURCE_MAX_SIZE) {
        return false;
    }
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) {
        return false;
    }
    size_t room = (size_t)status.st_size;
    text->bytes = must_allocate(room + 1, 1);
    for (ssize_t got; text->size < room &&
                      (got = read(file, text->bytes + text->size, room - text->size)) > 0;) {
        text->size += (size_t)got;
    }
    close(file);
    find_lines(text);
    return true;
}

void source_text_free(struct source_text *text) {
    free(text->bytes);
    free(text->starts);
    free(text->line_fingerprints);
    *text = (struct source_text){0};
}

const char *source_line(const struct source_text *text, size_t line, size_t *length) {
    if (line < 1 || line > text->line_count) {
        *length = 0;
        return "";
    }
    const char *start = text->bytes + text->starts[line - 1];
    *length = (line < text->line_count ? text->starts[line] : text->size) - text->starts[line - 1];
    while (*length && (start[*length - 1] == '\n' || start[*length - 1] == '\r')) {
        --*length;
    }
    return start;
}

uint64_t source_line_fingerprint(const struct source_text *text, size_t line) {
    return line >= 1 && line <= text->line_count ? text->line_fingerprints[line - 1] : 0;
}

unsigned source_only_line(const struct source_text *text, uint64_t fingerprint) {
    unsigned found = 0;
    for (size_t index = 0; index < text->line_count; index++) {
        if (text->line_fingerprints[index] == fingerprint) {
            if (found) {
                return 0;
            }
            found = (unsigned)index + 1;
        }
    }
    return found;
}

unsigned source_nearest_line(const struct source_text *text, unsigned line, uint64_t fingerprint) {
    size_t count = text->line_count;
    size_t from = line < 1 ? 1 : line < count ? line : count;
    for (size_t distance = 0; fingerprint && distance < count; distance++) {
        if (from + distance <= count &&
            source_line_fingerprint(text, from + distance) == fingerprint) {
            return (unsigned)(from + distance);
        }
        if (distance < from && source_line_fingerprint(text, from - distance) == fingerprint) {
            return (unsigned)(from - distance);
        }
    }
    return (unsigned)from;
}
