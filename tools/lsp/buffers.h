/* The files that the editor has open, and positions in them, which count UTF-16 code units. */
#ifndef TOOLS_LSP_BUFFERS_H
#define TOOLS_LSP_BUFFERS_H

#include "tools/report/source_text.h"

#include <jansson.h>

struct buffer {
    char *uri;  /* as the editor spells it */
    char *path; /* free of links; null if it is no file */
    char *language;
    struct source_text text;
};

struct buffers {
    struct buffer *items;
    size_t count;
};

/* `item` is a TextDocumentItem. Pointers last until the next opening or closing. */
struct buffer *buffers_open(struct buffers *buffers, const json_t *item);
struct buffer *buffers_find(const struct buffers *buffers, const char *uri);
void buffers_close(struct buffers *buffers, struct buffer *buffer);
void buffers_free(struct buffers *buffers);

/* A buffer for a file that the editor has not opened. Call buffer_free, whatever it returns. */
bool buffer_read(struct buffer *buffer, const char *path);
void buffer_free(struct buffer *buffer);

/* Applies one TextDocumentContentChangeEvent. */
void buffer_change(struct buffer *buffer, const json_t *change);

/* Lines count from 1 here, and from 0 in the protocol's objects. */
unsigned position_line(const json_t *position);
json_t *buffer_line_end(const struct buffer *buffer, unsigned line);

/* Without its indentation. */
json_t *buffer_line_range(const struct buffer *buffer, unsigned line);

/* The first and last lines that a range touches. One that ends where a line starts leaves that out.
 */
void range_lines(const json_t *range, unsigned *first, unsigned *last);

#endif
