#include "tools/analysis/function.h"

#include "common/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LISTED = 12, MAX_QUALIFIERS = 8, MAX_COMPARED = 200 };

/* Steps *end back over the last component before it that is not "." or empty. Returns its length.
 */
static size_t take_component(const char *start, const char **end) {
    while (*end > start) {
        const char *last = *end;
        while (*end > start && (*end)[-1] != '/') {
            --*end;
        }
        size_t length = (size_t)(last - *end);
        if (length > 1 || (length == 1 && **end != '.')) {
            return length;
        }
        *end -= *end > start;
    }
    return 0;
}

static bool path_matches(const char *path, const char *ending, size_t ending_length) {
    const char *in_path = path + strlen(path);
    const char *in_ending = ending + ending_length;
    bool any = false;
    for (size_t length; (length = take_component(ending, &in_ending)) != 0; any = true) {
        if (take_component(path, &in_path) != length || memcmp(in_path, in_ending, length) != 0) {
            return false;
        }
    }
    return any && (ending[0] != '/' || (path[0] == '/' && take_component(path, &in_path) == 0));
}

bool function_path_matches(const char *path, const char *ending) {
    return path_matches(path, ending, strlen(ending));
}

static bool qualifier_matches(const struct function *function, const char *text, size_t length) {
    if (path_matches(function->file, text, length) ||
        path_matches(function->module, text, length)) {
        return true;
    }
    const char *colon = memrchr(text, ':', length);
    char *end = NULL;
    return colon && isdigit((unsigned char)colon[1]) &&
           strtoul(colon + 1, &end, 10) == function->line && end == text + length &&
           path_matches(function->file, text, (size_t)(colon - text));
}

/* `text` is empty or starts with "@". A path may hold that too, so each takes all that it can. */
static bool qualifiers_match(const struct function *function, const char *text) {
    for (size_t i = 0; i < MAX_QUALIFIERS && *text; i++) {
        const char *start = text + 1;
        text = start + strlen(start);
        while (text && !qualifier_matches(function, start, (size_t)(text - start))) {
            text = memrchr(start, '@', (size_t)(text - start));
        }
        if (!text) {
            return false;
        }
    }
    return !*text;
}

static size_t length_without_arguments(const char *name) {
    size_t whole = strlen(name);
    size_t depth = 0;
    for (size_t at = whole; at > 1 && name[whole - 1] == '>'; at--) {
        depth += name[at - 1] == '>';
        if (name[at - 1] == '<' && --depth == 0) {
            /* Rust writes "sort::<u8>". */
            return at > 3 && name[at - 2] == ':' && name[at - 3] == ':' ? at - 3 : at - 1;
        }
    }
    return whole;
}

const char *function_leaf(const char *name, size_t *length) {
    const char *end = name + length_without_arguments(name);
    const char *start = end;
    while (start > name && !(start - name >= 2 && start[-1] == ':' && start[-2] == ':')) {
        start--;
    }
    *length = (size_t)(end - start);
    return start;
}

static bool is(const char *text, const char *name, size_t length) {
    return strncmp(text, name, length) == 0 && text[length] == '\0';
}

static bool ends_in(const char *text, size_t text_length, const char *name, size_t length) {
    if (text_length < length) {
        return false;
    }
    size_t start = text_length - length;
    return memcmp(text + start, name, length) == 0 &&
           (start == 0 || (start >= 2 && text[start - 1] == ':' && text[start - 2] == ':'));
}

static enum function_match match_name(const struct function *function, const char *name,
                                      size_t length) {
    if (length == 0) {
        return FUNCTION_UNMATCHED;
    }
    if (is(function->signature, name, length)) {
        return FUNCTION_BY_SIGNATURE;
    }
    if (is(function->name, name, length)) {
        return FUNCTION_BY_NAME;
    }
    if (is(function->symbol, name, length)) {
        return FUNCTION_BY_SYMBOL;
    }
    if (ends_in(function->name, strlen(function->name), name, length) ||
        ends_in(function->signature, strlen(function->signature), name, length)) {
        return FUNCTION_BY_ENDING;
    }
    return ends_in(function->name, length_without_arguments(function->name), name, length)
               ? FUNCTION_BY_TEMPLATE
               : FUNCTION_UNMATCHED;
}

enum function_match function_match(const struct function *function, const char *pattern) {
    enum function_match best = FUNCTION_UNMATCHED;
    /* Any "@" may be the name's own, as in "read@plt". */
    for (const char *end = strchrnul(pattern, '@');; end = strchrnul(end + 1, '@')) {
        enum function_match match = match_name(function, pattern, (size_t)(end - pattern));
        if (match < best && qualifiers_match(function, end)) {
            best = match;
        }
        if (!*end) {
            return best;
        }
    }
}

/* Holding the wanted text counts as a small slip, since people often know only part of a name. */
static size_t distance_to(const char *wanted, const char *name, size_t limit) {
    size_t wanted_length = strlen(wanted);
    size_t length = strlen(name);
    size_t gap = length > wanted_length ? length - wanted_length : wanted_length - length;
    if (gap > 2 && wanted_length > 3 && strcasestr(name, wanted)) {
        return 2;
    }
    return gap < limit && length <= MAX_COMPARED ? text_distance(wanted, name) : SIZE_MAX;
}

void function_suggest(struct function_suggestions *suggestions, const char *name) {
    size_t at = suggestions->count;
    size_t limit = at == FUNCTION_SUGGESTIONS ? suggestions->distances[at - 1] : SIZE_MAX;
    size_t length;
    const char *leaf = function_leaf(name, &length);
    char *compared =
        must_have(strstr(suggestions->wanted, "::") ? strdup(name) : strndup(leaf, length));
    size_t distance = distance_to(suggestions->wanted, compared, limit);
    free(compared);
    for (size_t i = 0; i < suggestions->count; i++) {
        if (strcmp(suggestions->names[i], name) == 0) {
            return;
        }
    }
    if (distance >= limit) {
        return;
    }
    if (at == FUNCTION_SUGGESTIONS) {
        at--;
    } else {
        suggestions->count++;
    }
    for (; at > 0 && suggestions->distances[at - 1] > distance; at--) {
        suggestions->names[at] = suggestions->names[at - 1];
        suggestions->distances[at] = suggestions->distances[at - 1];
    }
    suggestions->names[at] = name;
    suggestions->distances[at] = distance;
}

void function_append_suggestions(const struct function_suggestions *suggestions,
                                 struct error *error) {
    size_t count = suggestions->count;
    while (count > 1 && suggestions->distances[count - 1] > suggestions->distances[0] + 1) {
        count--;
    }
    for (size_t i = 0; i < count; i++) {
        const char *joint = i + 1 < count ? ", " : " or ";
        text_append(error->text, sizeof error->text, "%s\"%s\"%s",
                    i == 0 ? "; did you mean " : joint, suggestions->names[i],
                    i + 1 == count ? "?" : "");
    }
}

static void report_unknown(const struct function *const *functions, size_t count,
                           const char *pattern, const char *where, struct error *error) {
    char *name = must_have(strndup(pattern, strcspn(pattern, "@(")));
    struct function_suggestions suggestions = {.wanted = name};
    for (size_t i = 0; i < count; i++) {
        /* If only the file or the parameters were wrong, the name alone would be no help. */
        const struct function *function = functions[i];
        bool named = function_match(function, name) != FUNCTION_UNMATCHED && *function->spelling;
        if (named && suggestions.count < FUNCTION_SUGGESTIONS) {
            suggestions.names[suggestions.count++] = function->spelling;
        }
    }
    bool none_named = suggestions.count == 0;
    for (size_t i = 0; none_named && i < count; i++) {
        function_suggest(&suggestions, functions[i]->name);
    }
    error_set(error, STATUS_USAGE, "no function \"%s\" in %s", pattern, where);
    function_append_suggestions(&suggestions, error);
    free(name);
}

/* Lower is better. A spelling comes first, so that it stays good whatever is loaded later. */
static int rank_of(const struct function *function, const char *pattern) {
    return *pattern && strcmp(function->spelling, pattern) == 0
               ? -1
               : (int)function_match(function, pattern);
}

void function_report_ambiguous(const struct function *const *matches, size_t count,
                               const char *pattern, const char *where, struct error *error) {
    enum { CLOSING_ROOM = 40 };
    error_set(error, STATUS_USAGE, "\"%s\" names %zu functions in %s; choose one of", pattern,
              count, where);
    size_t listed = 0;
    for (size_t i = 0; i < count && listed < MAX_LISTED; i++) {
        const char *text = *matches[i]->spelling ? matches[i]->spelling : matches[i]->name;
        if (strlen(error->text) + strlen(text) + CLOSING_ROOM < sizeof error->text) {
            text_append(error->text, sizeof error->text, "%s \"%s\"", listed++ ? "," : "", text);
        }
    }
    if (listed < count) {
        text_append(error->text, sizeof error->text, " and %zu more", count - listed);
    }
}

const struct function *function_select(const struct function *const *functions, size_t count,
                                       const char *pattern, const char *where, bool *ambiguous,
                                       struct error *error) {
    const struct function **matches = must_allocate(count, sizeof(struct function *));
    size_t match_count = 0;
    int best = FUNCTION_UNMATCHED;
    for (size_t i = 0; i < count; i++) {
        int rank = rank_of(functions[i], pattern);
        if (rank < best) {
            best = rank;
            match_count = 0;
        }
        if (rank == best && rank != FUNCTION_UNMATCHED) {
            matches[match_count++] = functions[i];
        }
    }
    if (ambiguous) {
        *ambiguous = match_count > 1;
    }
    if (match_count == 0) {
        report_unknown(functions, count, pattern, where, error);
    } else if (match_count > 1) {
        function_report_ambiguous(matches, match_count, pattern, where, error);
    }
    const struct function *chosen = match_count == 1 ? matches[0] : NULL;
    free(matches);
    return chosen;
}
