#include "tools/report/source_text.h"

#include "common/error.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FNV_BASIS UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

static void find_lines(struct source_text *text) {
    *APPEND(text->starts, text->line_count) = 0;
    for (size_t at = 0; at < text->size; at++) {
        if (text->bytes[at] == '\n' || (text->bytes[at] == '\r' && text->bytes[at + 1] != '\n')) {
            *APPEND(text->starts, text->line_count) = at + 1;
        }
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

static uint64_t mix_line(uint64_t hash, const struct source_text *text, size_t line, bool spaces) {
    size_t length;
    const unsigned char *bytes = (const unsigned char *)source_line(text, line, &length);
    for (size_t at = 0; at < length; at++) {
        if (bytes[at] < 0x80 && (spaces || !isspace(bytes[at]))) {
            hash = (hash ^ bytes[at]) * FNV_PRIME;
        }
    }
    return (hash ^ '\n') * FNV_PRIME;
}

uint64_t source_fingerprint(const struct source_text *text) {
    uint64_t hash = FNV_BASIS;
    /* An editor may supply the last line's end. */
    for (size_t line = 1; line <= text->line_count && text->starts[line - 1] < text->size; line++) {
        hash = mix_line(hash, text, line, true);
    }
    return hash;
}

uint64_t source_line_fingerprint(const struct source_text *text, size_t line) {
    return mix_line(FNV_BASIS, text, line, false);
}

unsigned source_follow_line(const struct source_text *text, unsigned line, uint64_t fingerprint) {
    size_t count = text->line_count;
    size_t from = line < count ? line : count;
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
