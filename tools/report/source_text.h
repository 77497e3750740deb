/* A source file's lines, and fingerprints by which a stored result knows them again.
 *
 * Results store fingerprints, so the function never changes. It is 64-bit FNV-1a, blind to the
 * style of line ends and to bytes outside ASCII, which an editor may hand over re-encoded. */
#ifndef TOOLS_REPORT_SOURCE_TEXT_H
#define TOOLS_REPORT_SOURCE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SOURCE_MAX_SIZE = 16 << 20 };

/* LF, CR LF and CR each end a line. What follows the last is a line too, even if it is empty. */
struct source_text {
    char *bytes; /* with a zero after them */
    size_t size;
    size_t *starts;
    size_t line_count;
    uint64_t fingerprint;
    uint64_t *line_fingerprints; /* blind to white space too */
};

void source_text_init(struct source_text *text, const char *bytes, size_t size);

/* Fails, leaving the text zeroed, unless this is a regular file of SOURCE_MAX_SIZE or less. */
bool source_text_read(struct source_text *text, const char *path);
void source_text_free(struct source_text *text);

/* Lines count from 1. The length leaves out the line's end. One that is not there is empty. */
const char *source_line(const struct source_text *text, size_t line, size_t *length);

/* Zero for a line that is not there. */
uint64_t source_line_fingerprint(const struct source_text *text, size_t line);

/* The line with this fingerprint, if there is exactly one; otherwise zero. */
unsigned source_only_line(const struct source_text *text, uint64_t fingerprint);

/* The line nearest to `line` that has this fingerprint; failing that, the nearest of all. */
unsigned source_nearest_line(const struct source_text *text, unsigned line, uint64_t fingerprint);

#endif
