/* The findings of the result that the editor is shown, and of the questions asked of it since, each
 * tied to a line that it follows through edits. */
#ifndef TOOLS_LSP_HINTS_H
#define TOOLS_LSP_HINTS_H

#include "tools/lsp/buffers.h"
#include "tools/report/findings.h"
#include "tools/report/sources.h"

struct hint {
    struct finding finding;
    json_t *document; /* that it comes from */
    const struct source *source;
    uint64_t line_fingerprint;
};

struct hints {
    char *path;      /* of the result */
    char *recording; /* null if it has none */
    json_t *result;
    struct sources sources;
    struct hint *items;
    size_t count;
};

/* Null unless the file is a valid result that says something about a line. */
struct hints *hints_load(const char *path, const char *const *roots, size_t root_count);
void hints_free(struct hints *hints);

/* Adds the findings of a `whatif` document, in place of earlier answers for the same warps. */
void hints_add_answer(struct hints *hints, json_t *answer);

struct placed_hint {
    const struct hint *hint;
    unsigned line;
};

/* What is to be shown in one buffer. */
struct placement {
    const struct source *source; /* null if the result does not know the file */
    bool stale;
    const char *mark;          /* to put before each text: "stale: " or the like, or nothing */
    struct placed_hint *items; /* the caller frees these */
    size_t count;
};

/* `hints` may be null. Only lines from `first` to `last` count. */
struct placement hints_place(struct hints *hints, const struct buffer *buffer, unsigned first,
                             unsigned last);

#endif
