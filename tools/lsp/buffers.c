#include "tools/lsp/buffers.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/uri.h"

#include <limits.h>
#include <stdlib.h>

static void set_text(struct buffer *buffer, const char *bytes, size_t size) {
    source_text_free(&buffer->text);
    source_text_init(&buffer->text, bytes, size);
}

struct buffer *buffers_find(const struct buffers *buffers, const char *uri) {
    for (size_t index = 0; index < buffers->count; index++) {
        if (strcmp(buffers->items[index].uri, uri) == 0) {
            return &buffers->items[index];
        }
    }
    return NULL;
}

struct buffer *buffers_open(struct buffers *buffers, const json_t *item) {
    const char *uri = text_at(item, "uri");
    const json_t *text = json_object_get(item, "text");
    struct buffer *buffer = buffers_find(buffers, uri);
    buffer = buffer ? buffer : APPEND(buffers->items, buffers->count);
    buffer_free(buffer);
    buffer->uri = must_have(strdup(uri));
    buffer->language = must_have(strdup(text_at(item, "languageId")));
    char *path = uri_to_path(uri);
    buffer->path = path ? realpath(path, NULL) : NULL;
    if (buffer->path) {
        free(path);
    } else {
        buffer->path = path;
    }
    set_text(buffer, text_of(text), json_string_length(text));
    return buffer;
}

bool buffer_read(struct buffer *buffer, const char *path) {
    *buffer = (struct buffer){.uri = uri_of_path(path), .path = must_have(strdup(path))};
    return source_text_read(&buffer->text, path);
}

void buffer_free(struct buffer *buffer) {
    free(buffer->uri);
    free(buffer->path);
    free(buffer->language);
    source_text_free(&buffer->text);
    *buffer = (struct buffer){0};
}

void buffers_close(struct buffers *buffers, struct buffer *buffer) {
    buffer_free(buffer);
    *buffer = buffers->items[--buffers->count];
}

void buffers_free(struct buffers *buffers) {
    while (buffers->count) {
        buffers_close(buffers, buffers->items);
    }
    free(buffers->items);
}

/* The code units that a byte of UTF-8 adds. */
static int units_of(char byte) { return (byte & 0xc0) == 0x80 ? 0 : (byte & 0xf8) == 0xf0 ? 2 : 1; }

unsigned position_line(const json_t *position) {
    long long line = count_at(position, "line");
    return line < 0 ? 1 : line >= INT_MAX ? INT_MAX : (unsigned)line + 1;
}

static size_t offset_of(const struct buffer *buffer, const json_t *position) {
    unsigned line = position_line(position);
    if (line > buffer->text.line_count) {
        return buffer->text.size;
    }
    size_t length;
    const char *bytes = source_line(&buffer->text, line, &length);
    size_t at = 0;
    for (long long left = count_at(position, "character");
         at < length && (left > 0 || !units_of(bytes[at])); at++) {
        left -= units_of(bytes[at]);
    }
    return buffer->text.starts[line - 1] + at;
}

void buffer_change(struct buffer *buffer, const json_t *change) {
    const json_t *range = json_object_get(change, "range");
    const json_t *text = json_object_get(change, "text");
    size_t size = buffer->text.size;
    bool partial = json_is_object(range);
    size_t from = partial ? offset_of(buffer, json_object_get(range, "start")) : 0;
    size_t to = partial ? offset_of(buffer, json_object_get(range, "end")) : size;
    to = to < from ? from : to;
    char *bytes = must_allocate(size + json_string_length(text), 1);
    char *end = mempcpy(bytes, buffer->text.bytes, from);
    end = mempcpy(end, text_of(text), json_string_length(text));
    end = mempcpy(end, buffer->text.bytes + to, size - to);
    set_text(buffer, bytes, (size_t)(end - bytes));
    free(bytes);
}

static json_t *position_at(unsigned line, const char *bytes, size_t length) {
    json_int_t units = 0;
    for (size_t at = 0; at < length; at++) {
        units += units_of(bytes[at]);
    }
    return json_pack("{sI sI}", "line", (json_int_t)line - 1, "character", units);
}

json_t *buffer_line_end(const struct buffer *buffer, unsigned line) {
    size_t length;
    const char *bytes = source_line(&buffer->text, line, &length);
    return position_at(line, bytes, length);
}

json_t *buffer_line_range(const struct buffer *buffer, unsigned line) {
    size_t length;
    const char *bytes = source_line(&buffer->text, line, &length);
    return json_pack("{so so}", "start", position_at(line, bytes, strspn(bytes, " \t")), "end",
                     position_at(line, bytes, length));
}

void range_lines(const json_t *range, unsigned *first, unsigned *last) {
    const json_t *end = json_object_get(range, "end");
    *first = position_line(json_object_get(range, "start"));
    *last = position_line(end);
    *last -= *last > *first && count_at(end, "character") == 0;
}
