#include "tools/lsp/marking.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/lsp/statements.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define HEADER "warpsight.h"

/* What follows a line's "#", or nothing. */
static const char *directive_of(const struct source_text *text, size_t line) {
    const char *at = text->bytes + text->starts[line - 1];
    at += strspn(at, " \t");
    return *at == '#' ? at + 1 + strspn(at + 1, " \t") : "";
}

static int nesting_of(const char *directive) {
    return text_take(&directive, "if") ? 1 : -text_take(&directive, "endif");
}

/* Half of a conditional would leave one marker out of some builds. */
static bool has_whole_conditionals(const struct source_text *text, unsigned first, unsigned last) {
    int depth = 0;
    for (unsigned line = first; line <= last && depth >= 0; line++) {
        const char *directive = directive_of(text, line);
        depth = !depth && text_take(&directive, "el") ? -1 : depth + nesting_of(directive);
    }
    return depth == 0;
}

static bool is_c(const struct buffer *buffer) {
    static const char *const names[] = {"c", "cpp", "h", "cc", "cxx", "hh", "hpp", "hxx"};
    const char *dot = strrchr(buffer->uri, '.');
    for (size_t index = 0; index < COUNT_OF(names); index++) {
        if (strcmp(buffer->language, names[index]) == 0 ||
            (dot && strcmp(dot + 1, names[index]) == 0)) {
            return true;
        }
    }
    return false;
}

/* Takes over `text`. */
static void insert(json_t *edits, size_t line, char *text) {
    json_t *place = json_pack("{sI si}", "line", (json_int_t)line - 1, "character", 0);
    json_array_append_new(
        edits, json_pack("{s{sO so} ss}", "range", "start", place, "end", place, "newText", text));
    free(text);
}

/* After the last #include above the code that is under no condition, as a feature macro or a
 * precompiled header may have to be first. Zero if ours is there. */
static size_t line_for_include(const struct source_text *text) {
    const char *chosen = NULL;
    const char *end = text->bytes;
    int depth = 0;
    for (const char *at; *(at = statements_next(end, &end)) == '#';) {
        const char *directive = at + 1 + strspn(at + 1, " \t");
        depth += nesting_of(directive);
        if (text_take(&directive, "include")) {
            directive += strspn(directive, " \t<\"");
            if (text_take(&directive, HEADER)) {
                return 0;
            }
            chosen = depth ? chosen : end;
        }
    }
    size_t line = 1;
    while (chosen && line < text->line_count && text->bytes + text->starts[line - 1] <= chosen) {
        line++;
    }
    return line;
}

/* FOLDER_FILE_LINE, in letters that need no quoting anywhere, and new to the file. */
static char *region_name(const struct buffer *buffer, unsigned line) {
    const char *path = buffer->path ? buffer->path : buffer->uri;
    const char *file = basename(path);
    const char *folder = file - (file > path);
    while (folder > path && folder[-1] != '/') {
        folder--;
    }
    for (;; line++) {
        char *name =
            text_format("%.*s_%u", (int)(file - folder + (long)strcspn(file, ".")), folder, line);
        for (char *at = name; *at; at++) {
            *at = (char)(isalnum((unsigned char)*at) ? *at : '_');
        }
        if (!strstr(buffer->text.bytes, name)) {
            return name;
        }
        free(name);
    }
}

json_t *marking_edits(const struct buffer *buffer, unsigned first, unsigned last) {
    const struct source_text *text = &buffer->text;
    if (!is_c(buffer) || first > last || last >= text->line_count ||
        !has_whole_conditionals(text, first, last) ||
        !statements_are_whole(text->bytes, text->bytes + text->starts[first - 1],
                              text->bytes + text->starts[last])) {
        return NULL;
    }
    const char *end;
    const char *start = statements_next(text->bytes + text->starts[first - 1], &end);
    while (start > text->bytes && !strchr("\r\n", start[-1])) {
        start--;
    }
    int indent = (int)strspn(start, " \t");
    const char *newline = strstr(text->bytes, "\r\n") ? "\r\n" : "\n";
    char *name = region_name(buffer, first);
    json_t *edits = must_have(json_array());
    if (line_for_include(text)) {
        insert(edits, line_for_include(text), text_format("#include <" HEADER ">%s", newline));
    }
    insert(edits, first, text_format("%.*sWARP_BEGIN(\"%s\");%s", indent, start, name, newline));
    insert(edits, last + 1, text_format("%.*sWARP_END(\"%s\");%s", indent, start, name, newline));
    free(name);
    return edits;
}
