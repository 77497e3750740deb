#include "tools/lsp/specification.h"

#include "common/text.h"
#include "tools/cli/spec.h"

#include <stdlib.h>
#include <string.h>

#define NAME "specification"

enum { MOST_FAULTS = 20 };

static bool ends_in(const char *text, const char *ending) {
    size_t length = strlen(text);
    return length >= strlen(ending) && strcasecmp(text + length - strlen(ending), ending) == 0;
}

static bool has_our_keys(const struct source_text *text) {
    static const char *const keys[] = {"temporal", "ordering", "locality", "mode1", "num_regions"};
    for (size_t line = 1; line <= text->line_count; line++) {
        const char *start = text_skip_space(text->bytes + text->starts[line - 1]);
        for (size_t index = 0; index < COUNT_OF(keys); index++) {
            const char *rest = start;
            if (text_take(&rest, keys[index]) && strspn(text_skip_space(rest), "=:")) {
                return true;
            }
        }
        if (text_take(&start, "[projection/regions/")) {
            return true;
        }
    }
    return false;
}

static bool is_specification(const struct buffer *buffer) {
    return buffer->language &&
           (strcmp(buffer->language, "warpsight") == 0 || ends_in(buffer->uri, ".warps") ||
            ((ends_in(buffer->uri, ".ini") || ends_in(buffer->language, "ini")) &&
             buffer->text.size <= INI_MAX_SIZE && has_our_keys(&buffer->text)));
}

static bool read_warps(struct warps *warps, const char *bytes, size_t size, struct error *error) {
    struct ini ini;
    warps_free(warps);
    bool read = ini_parse(&ini, NAME, bytes, size, error) && spec_read(warps, &ini, error) &&
                warps_finish(warps, error);
    ini_free(&ini);
    return read;
}

/* Moves the line's number out of the message. */
static void add_fault(struct specification *specification, const struct error *error) {
    struct specification_fault *fault = APPEND(specification->faults, specification->fault_count);
    const char *text = error->text;
    if (text_take(&text, NAME ":")) {
        char *end;
        fault->line = (unsigned)strtoul(text, &end, 10);
        text = end + strspn(end, ": ");
    }
    fault->line += !fault->line;
    error_set(&fault->error, error->status, "%s", text);
}

bool specification_check(struct specification *specification, const struct buffer *buffer) {
    *specification = (struct specification){0};
    if (!is_specification(buffer)) {
        return false;
    }
    struct source_text text;
    struct error error;
    source_text_init(&text, buffer->text.bytes, buffer->text.size);
    /* The reader stops at a fault, so the next is found by blanking its line. Without a heading or
     * a mode, though, sound lines would seem wrong. */
    while (!read_warps(&specification->warps, text.bytes, text.size, &error)) {
        add_fault(specification, &error);
        unsigned line = specification->faults[specification->fault_count - 1].line;
        size_t length;
        const char *bytes = source_line(&text, line, &length);
        const char *start = text_skip_space(bytes);
        if (specification->fault_count == MOST_FAULTS || start >= bytes + length || *start == '[' ||
            text_take(&start, "mode") || strncmp(error.text, NAME ":", strlen(NAME ":")) != 0) {
            break;
        }
        memset(text.bytes + text.starts[line - 1], ' ', length);
    }
    source_text_free(&text);
    return true;
}

void specification_free(struct specification *specification) {
    warps_free(&specification->warps);
    free(specification->faults);
}
