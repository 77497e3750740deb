/* From the names that users give to functions and lines. */
#include "common/text.h"
#include "tools/analysis/module_index.h"
#include "tools/analysis/module_lines.h"
#include "tools/analysis/module_symbols.h"
#include "tools/analysis/space_private.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_SPELT = 64 };

struct candidates {
    const struct function **items;
    size_t count;
};

/* Libraries that have been unloaded come after all that are loaded; an executable that has been
 * replaced is not searched. */
enum { TURNS = 2 * MODULE_RANKS };

/* The space's module number `index` if this is its turn, or else null. */
static struct module *in_turn(const struct space *space, size_t index, unsigned turn) {
    const struct space_module *own = &space->maps.modules[index];
    bool due = turn == own->module->rank + (own->loaded ? 0 : MODULE_RANKS) &&
               (own->loaded || own->module->rank != MODULE_EXECUTABLE);
    return due ? own->module : NULL;
}

static struct routine *find_by_address(struct space *space, const char *pattern) {
    const char *plus = strrchr(pattern, '+');
    if (!plus || strncmp(plus, "+0x", 3) != 0 || !isxdigit((unsigned char)plus[3])) {
        return NULL;
    }
    char *end;
    uint64_t address = strtoull(plus + 1, &end, 16);
    char *name = must_have(strndup(pattern, (size_t)(plus - pattern)));
    struct routine *routine = NULL;
    for (unsigned turn = 0; !*end && turn < TURNS; turn++) {
        for (size_t i = 0; !routine && i < space->maps.module_count; i++) {
            struct module *module = in_turn(space, i, turn);
            if (module && function_path_matches(module->path, name) &&
                (!module->file.elf || space_span_holds(module->code, address))) {
                routine = module_routine_at(module, address);
            }
        }
    }
    free(name);
    return routine;
}

static void offer(struct candidates *candidates, const struct function *function) {
    for (size_t i = 0; i < candidates->count && i < MAX_SPELT; i++) {
        if (candidates->items[i] == function) {
            return;
        }
    }
    *SPACE_APPEND(candidates->items, candidates->count) = function;
}

/* Adds the best matches among the modules whose turn it is. */
static void collect(struct space *space, unsigned turn, const char *pattern,
                    struct candidates *candidates) {
    enum function_match best = FUNCTION_UNMATCHED;
    for (size_t i = 0; i < space->maps.module_count; i++) {
        struct module *module = in_turn(space, i, turn);
        const struct module_index *index = module ? module_index(module) : NULL;
        for (size_t j = 0; index && j < index->count; j++) {
            enum function_match match = module_listing_match(&index->listings[j], pattern);
            if (match < best) {
                best = match;
                free(candidates->items);
                *candidates = (struct candidates){0};
            }
            if (match == best && match != FUNCTION_UNMATCHED) {
                offer(candidates, &index->listings[j].routine->function);
            }
        }
    }
}

static bool is_stripped(struct module *module) {
    return module_dwarf(module)->unit_count == 0 && !module_symbols(module)->complete;
}

static void report_unknown(struct space *space, const char *pattern, const char *where,
                           struct error *error) {
    char *name = must_have(strndup(pattern, strcspn(pattern, "@(")));
    struct candidates all = {0};
    size_t spelt = 0;
    for (unsigned turn = 0; turn <= MODULE_SYSTEM; turn++) {
        for (size_t i = 0; i < space->maps.module_count; i++) {
            struct module *module = in_turn(space, i, turn);
            const struct module_index *index = module ? module_index(module) : NULL;
            for (size_t j = 0; index && j < index->count; j++) {
                struct routine *routine = index->listings[j].routine;
                const struct function *function = &routine->function;
                bool internal = function->origin != ORIGIN_PROGRAM &&
                                (function->name[0] == '_' || strchr(function->name, '@'));
                if (index->listings[j].alias || internal) {
                    continue;
                }
                if (function_match(function, name) != FUNCTION_UNMATCHED && spelt++ < MAX_SPELT) {
                    space_spell(space, routine);
                }
                *SPACE_APPEND(all.items, all.count) = function;
            }
        }
    }
    error_set(error, STATUS_USAGE, "no function \"%s\" in %s", pattern, where);
    function_select(all.items, all.count, pattern, where, NULL, error);
    struct module *executable = space_main_module(space);
    if (executable && module_dwarf(executable)->unit_count == 0) {
        text_append(error->text, sizeof error->text, " (%s %s; rebuild it with -g)",
                    executable->name,
                    is_stripped(executable)
                        ? "is stripped, so only exported functions have names"
                        : "has no debug information, so inlined functions have no names");
    }
    free(all.items);
    free(name);
}

const struct function *space_find_function(struct space *space, const char *pattern,
                                           const char *where, bool *ambiguous,
                                           struct error *error) {
    struct routine *found = find_by_address(space, pattern);
    struct candidates candidates = {0};
    for (unsigned turn = 0; !found && turn < TURNS && candidates.count == 0; turn++) {
        collect(space, turn, pattern, &candidates);
    }
    if (candidates.count == 1) {
        found = space_routine(candidates.items[0]);
    }
    for (size_t i = 0; !found && i < candidates.count && i < MAX_SPELT; i++) {
        struct routine *routine = space_routine(candidates.items[i]);
        space_spell(space, routine);
        /* It had this spelling before a rival was loaded. */
        found = strcmp(routine->function.spelling, pattern) == 0 ? routine : NULL;
    }
    if (ambiguous) {
        *ambiguous = !found && candidates.count > 1;
    }
    if (!found && candidates.count > 1) {
        function_report_ambiguous(candidates.items, candidates.count, pattern, where, error);
    } else if (!found) {
        report_unknown(space, pattern, where, error);
    }
    free(candidates.items);
    return found ? space_publish(space, found) : NULL;
}

static bool report_line(const struct module_line_search *search, const char *where,
                        struct error *error) {
    error_set(error, STATUS_USAGE,
              "no code in %s comes from line %u of %s: it is blank, or the optimiser removed or "
              "merged it; ",
              where, search->line, search->file);
    if (search->before && search->after) {
        text_append(error->text, sizeof error->text, "the nearest lines with code are %u and %u",
                    search->before, search->after);
    } else {
        text_append(error->text, sizeof error->text, "the nearest line with code is %u",
                    search->before + search->after);
    }
    return false;
}

bool space_check_line(struct space *space, const char *file, unsigned line, const char *where,
                      struct error *error) {
    const char *slash = strrchr(file, '/');
    struct function_suggestions others = {.wanted = slash ? slash + 1 : file};
    struct module_line_search search = {.file = file, .line = line, .other_files = &others};
    for (unsigned turn = 0; turn < TURNS; turn++) {
        for (size_t i = 0; !search.found && i < space->maps.module_count; i++) {
            struct module *module = in_turn(space, i, turn);
            if (module) {
                module_search_lines(module, &search);
            }
        }
    }
    if (search.found || search.before || search.after) {
        return search.found || report_line(&search, where, error);
    }
    struct module *executable = space_main_module(space);
    if (!executable || module_dwarf(executable)->unit_count == 0) {
        return FAIL(error, STATUS_USAGE,
                    "no line %s:%u in %s, which has no debug information; rebuild it with -g, or "
                    "name a function with fn:",
                    file, line, where);
    }
    error_set(error, STATUS_USAGE, "no code in %s comes from a file \"%s\"", where, file);
    /* A file that is only mentioned, for its types, is no better a guess than the user's. */
    if (others.count > 0 && strcmp(others.names[0], file) != 0) {
        function_append_suggestions(&others, error);
    }
    return false;
}
