/* Functions as users name them. The same rules serve a live process and a recording.
 *
 * A function is its source: inlined copies and the compiler's clones (.part, .cold, .constprop,
 * .isra) are one with the original. A pattern is a function's spelling, or NAME with any number of
 * @FILE or @FILE:LINE after it. NAME is a signature, a name, a symbol, the end of a name or
 * signature after "::", or a name or its end without the last template arguments; an earlier form
 * in this list hides matches of a later one. FILE is the end of the source's or the module's path,
 * from a slash on, and LINE is where the function is defined. */
#ifndef TOOLS_ANALYSIS_FUNCTION_H
#define TOOLS_ANALYSIS_FUNCTION_H

#include "common/error.h"

#include <stdint.h>

enum origin {
    ORIGIN_PROGRAM, /* the executable, and libraries that users may well optimise or replace */
    ORIGIN_SYSTEM,  /* libc, the loader, the vDSO, and C++'s and Rust's libraries, inlined or not */
    ORIGIN_RUNTIME, /* libwarpsight.so */
};

/* No string is null; an unknown one is empty. */
struct function {
    uint32_t id; /* dense from 0, in order of discovery */
    enum origin origin;
    const char *name;      /* demangled, without parameters; MODULE+0xSTART if it has no symbol */
    const char *signature; /* with parameters where the language overloads; else the name */
    const char *symbol;    /* as linked */
    const char *spelling;  /* a short pattern that selects only this function */
    const char *module;    /* the path of the executable or library */
    const char *file;
    unsigned line;
};

/* The one function that `pattern` selects. Otherwise null, with STATUS_USAGE and a message that
 * lists the candidates: all that match, or the nearest names. `where` ends "no function X in ...".
 * `ambiguous`, if not null, tells the two failures apart. */
const struct function *function_select(const struct function *const *functions, size_t count,
                                       const char *pattern, const char *where, bool *ambiguous,
                                       struct error *error);

void function_report_ambiguous(const struct function *const *matches, size_t count,
                               const char *pattern, const char *where, struct error *error);

/* The forms of NAME, each hiding those after it. */
enum function_match {
    FUNCTION_BY_SIGNATURE,
    FUNCTION_BY_NAME,
    FUNCTION_BY_SYMBOL,
    FUNCTION_BY_ENDING,
    FUNCTION_BY_TEMPLATE,
    FUNCTION_UNMATCHED,
};

/* Takes no account of the function's spelling. */
enum function_match function_match(const struct function *function, const char *pattern);

/* The last part of a name: "sort" in "std::sort<int*>". */
const char *function_leaf(const char *name, size_t *length);

enum { FUNCTION_SUGGESTIONS = 3 };

/* The names most like `wanted` among those offered, best first. Start with the rest zeroed. */
struct function_suggestions {
    const char *wanted;
    size_t count;
    const char *names[FUNCTION_SUGGESTIONS];
    size_t distances[FUNCTION_SUGGESTIONS];
};

void function_suggest(struct function_suggestions *suggestions, const char *name);

/* Ends the message with "; did you mean ...?" if there is anything to suggest. */
void function_append_suggestions(const struct function_suggestions *suggestions,
                                 struct error *error);

/* Whether `ending` is the whole of `path`, or its end from a slash on. Ignores "./" in either. */
bool function_path_matches(const char *path, const char *ending);

#endif
