/* Chooses the shortest pattern with which space_find_function finds a function. That search ends at
 * the first rank of modules with a match, so only this rank and earlier ones hold rivals. */
#include "common/text.h"
#include "tools/analysis/module_index.h"
#include "tools/analysis/space_private.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct contest {
    struct routine *routine;
    struct module_listing *rivals;
    size_t rival_count;
    /* Rivals may hide in modules too large to index for the sake of a shorter spelling. */
    bool blind_at_home;
    bool blind_abroad;
};

static void gather_rivals(const struct space *space, struct contest *contest) {
    const struct routine *routine = contest->routine;
    const struct module *home = routine->module;
    /* The last ranks mostly have libc's names, so there is no point in looking. */
    bool repeats_libc = home->rank > MODULE_SYSTEM;
    contest->blind_abroad = repeats_libc;
    for (size_t i = 0; i < space->maps.module_count; i++) {
        struct module *module = space->maps.modules[i].module;
        if (module->rank > home->rank || (module != home && repeats_libc)) {
            continue;
        }
        if (!module_index_is_cheap(module)) {
            *(module == home ? &contest->blind_at_home : &contest->blind_abroad) = true;
            continue;
        }
        for (const struct module_listing *rival = NULL;
             (rival = module_namesake(module, routine->function.name, rival)) != NULL;) {
            if (rival->routine != routine) {
                *SPACE_APPEND(contest->rivals, contest->rival_count) = *rival;
            }
        }
    }
}

static bool wins(const struct contest *contest, const char *pattern) {
    enum function_match own = function_match(&contest->routine->function, pattern);
    for (size_t i = 0; i < contest->rival_count; i++) {
        const struct module_listing *rival = &contest->rivals[i];
        enum function_match match = module_listing_match(rival, pattern);
        bool earlier = rival->routine->module->rank < contest->routine->module->rank;
        if (earlier ? match != FUNCTION_UNMATCHED : match <= own) {
            return false;
        }
    }
    return own != FUNCTION_UNMATCHED && !strstr(pattern, "/from:");
}

/* Tries the name and then the signature, with `source` and `module` after them if not null. */
static bool try_with(const struct contest *contest, const char *source, unsigned line,
                     const char *module) {
    struct routine *routine = contest->routine;
    const char *const names[] = {routine->function.name, routine->function.signature};
    char *position = line ? text_format(":%u", line) : must_have(strdup(""));
    for (size_t i = contest->blind_at_home; i < COUNT_OF(names); i++) {
        char *pattern =
            text_format("%s%s%s%s%s%s", names[i], source ? "@" : "", source ? source : "", position,
                        module ? "@" : "", module ? module : "");
        if (wins(contest, pattern)) {
            routine->function.spelling = module_adopt(routine->module, pattern);
            break;
        }
        free(pattern);
    }
    free(position);
    return *routine->function.spelling;
}

/* Tries ever longer ends of the source's path. */
static bool try_sources(const struct contest *contest, unsigned line, const char *module) {
    const char *file = contest->routine->function.file;
    for (const char *start = file + strlen(file); start > file;) {
        do {
            start--;
        } while (start > file && start[-1] != '/');
        bool enough = start == file || !contest->blind_at_home;
        if (enough && try_with(contest, start, line, module)) {
            return true;
        }
    }
    return false;
}

static bool try_patterns(const struct contest *contest) {
    const struct routine *routine = contest->routine;
    const char *const modules[] = {NULL, routine->module->name, routine->module->path};
    unsigned line = routine->function.line;
    /* A signature at file scope could also be that of another unit's static function. */
    bool needs_line = contest->blind_at_home &&
                      !(routine->one_definition && strstr(routine->function.name, "::"));
    for (size_t i = contest->blind_abroad; !needs_line && i < COUNT_OF(modules); i++) {
        /* Nobody knows the source files of a library that they only use. */
        bool library_first = i == 0 && routine->module->rank != MODULE_EXECUTABLE;
        if (try_with(contest, NULL, 0, modules[i]) ||
            (library_first && try_with(contest, NULL, 0, modules[1])) ||
            try_sources(contest, 0, modules[i])) {
            return true;
        }
    }
    for (size_t i = contest->blind_abroad; line && i < COUNT_OF(modules); i++) {
        if (try_sources(contest, line, modules[i])) {
            return true;
        }
    }
    return false;
}

void space_spell(struct space *space, struct routine *routine) {
    struct function *function = &routine->function;
    if (routine->nameless) {
        function->spelling = function->name;
    }
    if (*function->spelling) {
        return;
    }
    struct contest contest = {.routine = routine};
    gather_rivals(space, &contest);
    if (!try_patterns(&contest)) {
        const struct module *module = routine->module;
        char *pattern = routine->address
                            ? text_format("%s+0x%" PRIx64, module->name, routine->address)
                            : text_format("%s@%s", function->signature, module->path);
        function->spelling = module_adopt(routine->module, pattern);
    }
    free(contest.rivals);
}
