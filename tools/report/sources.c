#include "tools/report/sources.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/report/document.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static uint64_t hexadecimal(const char *text) { return strtoull(text, NULL, 16); }

static uint64_t stamped(const struct source *source) {
    return hexadecimal(text_at(source->stamp, "fingerprint"));
}

uint64_t source_stamped_line(const struct source *source, unsigned line) {
    char key[16];
    snprintf(key, sizeof key, "%u", line);
    return hexadecimal(text_at(json_object_get(source->stamp, "lines"), key));
}

unsigned source_follow_line(const struct source *source, const struct source_text *text,
                            unsigned line, uint64_t fingerprint) {
    enum { REACH = 100, MOST_TRIES = 8 };
    long guess = source_only_line(text, fingerprint);
    for (int step = 1, tries = 0; !guess && step <= 2 * REACH && tries < MOST_TRIES; step++) {
        int offset = step % 2 ? (step + 1) / 2 : -step / 2;
        uint64_t neighbour = source_stamped_line(source, line + (unsigned)offset);
        long found = neighbour ? source_only_line(text, neighbour) : 0;
        guess = found > 0 && found > offset ? found - offset : 0;
        tries += neighbour != 0;
    }
    return source_nearest_line(text, guess ? (unsigned)guess : line, fingerprint);
}

bool source_was_sampled(const struct source *source, unsigned line) {
    const json_t *lines = json_object_get(source->stamp, "sampled");
    size_t index = 0;
    while (index < json_array_size(lines) &&
           json_integer_value(json_array_get(lines, index)) != line) {
        index++;
    }
    return index < json_array_size(lines);
}

/* Zero if it cannot be read. */
static uint64_t fingerprint_of(const char *path) {
    struct source_text text;
    uint64_t fingerprint = source_text_read(&text, path) ? text.fingerprint : 0;
    source_text_free(&text);
    return fingerprint;
}

static bool is_newer(const char *path, struct timespec time) {
    struct stat status;
    return stat(path, &status) == 0 &&
           (status.st_mtim.tv_sec != time.tv_sec ? status.st_mtim.tv_sec > time.tv_sec
                                                 : status.st_mtim.tv_nsec > time.tv_nsec);
}

/* Takes the file as the source if it can be read and, with `exact`, has the right fingerprint. */
static bool take(const struct sources *sources, struct source *source, const char *prefix,
                 const char *rest, bool exact) {
    char *bytes = text_unescaped(rest);
    char *path = text_format("%s%s%s", prefix, *prefix && *bytes != '/' ? "/" : "", bytes);
    uint64_t found = fingerprint_of(path);
    uint64_t wanted = stamped(source);
    char *real = found && (!exact || found == wanted) ? realpath(path, NULL) : NULL;
    free(path);
    free(bytes);
    if (!real) {
        return false;
    }
    free(source->path);
    source->path = real;
    source->fingerprint = wanted;
    if (found == wanted) {
        bool newer = json_is_true(json_object_get(source->stamp, "newer_than_program"));
        source->state = newer ? SOURCE_NEWER : SOURCE_SAME;
    } else {
        bool changed = wanted || is_newer(real, sources->result_time);
        source->state = changed ? SOURCE_CHANGED : SOURCE_UNCHECKED;
        source->fingerprint = changed ? wanted : found;
    }
    return true;
}

static const char *below(const char *path, const char *directory) {
    size_t length = strlen(directory);
    length -= length && directory[length - 1] == '/';
    return strncmp(path, directory, length) == 0 && path[length] == '/' ? path + length + 1 : NULL;
}

const char *sources_relative(const struct sources *sources, const char *path) {
    const char *rest = NULL;
    for (size_t index = 0; !rest && index < sources->root_count; index++) {
        rest = below(path, sources->roots[index]);
    }
    return rest;
}

static const char *next_part(const char *path) {
    const char *slash = strchr(path, '/');
    return slash ? slash + 1 : NULL;
}

/* Whether another of the result's files ends alike, so that the ending does not tell which. */
static bool is_ambiguous(const struct sources *sources, const struct source *source,
                         const char *ending) {
    for (size_t index = 0; index < sources->count; index++) {
        const char *other = sources->items[index]->recorded;
        size_t length = strlen(other);
        if (sources->items[index] != source && length > strlen(ending) &&
            other[length - strlen(ending) - 1] == '/' &&
            strcmp(other + length - strlen(ending), ending) == 0) {
            return true;
        }
    }
    return false;
}

/* Tries ever shorter ends of the recorded path under each root. */
static bool search_roots(struct sources *sources, struct source *source, bool exact) {
    for (const char *rest = source->recorded; rest; rest = next_part(rest)) {
        if (*rest == '/' || strncmp(rest, "../", 3) == 0) {
            continue;
        }
        if (!exact && is_ambiguous(sources, source, rest)) {
            return false;
        }
        for (size_t root = 0; root < sources->root_count; root++) {
            if (!take(sources, source, sources->roots[root], rest, exact)) {
                continue;
            }
            if (exact && !sources->build_prefix && rest > source->recorded) {
                sources->build_prefix =
                    must_have(strndup(source->recorded, (size_t)(rest - source->recorded)));
                sources->local_prefix = sources->roots[root];
            }
            return true;
        }
    }
    return false;
}

static void find_same(struct sources *sources, struct source *source) {
    bool inside = *source->recorded == '/' && sources_relative(sources, source->recorded);
    if (!(inside && take(sources, source, "", source->recorded, false)) && stamped(source)) {
        search_roots(sources, source, true);
    }
}

/* While the build's own file is there, a mere namesake under a root is no better. */
static void find_any(struct sources *sources, struct source *source) {
    const char *rest =
        sources->build_prefix ? below(source->recorded, sources->build_prefix) : NULL;
    if (!source->path && !(rest && take(sources, source, sources->local_prefix, rest, false)) &&
        !(*source->recorded == '/' && take(sources, source, "", source->recorded, false))) {
        search_roots(sources, source, false);
    }
}

static struct source *add(struct sources *sources, const char *recorded, const json_t *stamp) {
    struct source *source = must_allocate(1, sizeof *source);
    *source = (struct source){.recorded = must_have(strdup(recorded)), .stamp = stamp};
    sources->items = must_grow(sources->items, sources->count, sizeof(void *));
    sources->items[sources->count++] = source;
    find_same(sources, source);
    return source;
}

void sources_init(struct sources *sources, const json_t *result, struct timespec result_time,
                  const char *const *roots, size_t root_count) {
    *sources = (struct sources){.roots = must_allocate(root_count, sizeof(void *)),
                                .result_time = result_time};
    for (size_t index = 0; index < root_count; index++) {
        char *real = realpath(roots[index], NULL);
        if (real) {
            sources->roots[sources->root_count++] = real;
        }
    }
    size_t index;
    const json_t *stamp;
    json_array_foreach(json_object_get(result, "sources"), index, stamp) {
        add(sources, text_at(stamp, "file"), stamp);
    }
    for (index = 0; index < sources->count; index++) {
        find_any(sources, sources->items[index]);
    }
}

void sources_free(struct sources *sources) {
    for (size_t index = 0; index < sources->count; index++) {
        free(sources->items[index]->recorded);
        free(sources->items[index]->path);
        free(sources->items[index]);
    }
    for (size_t index = 0; index < sources->root_count; index++) {
        free(sources->roots[index]);
    }
    free(sources->items);
    free(sources->roots);
    free(sources->build_prefix);
    *sources = (struct sources){0};
}

struct source *sources_get(struct sources *sources, const char *recorded) {
    for (size_t index = 0; index < sources->count; index++) {
        if (strcmp(sources->items[index]->recorded, recorded) == 0) {
            return sources->items[index];
        }
    }
    struct source *source = add(sources, recorded, NULL);
    find_any(sources, source);
    return source;
}

/* The longest end of `recorded` that is an end of `path`, in whole parts; or null. */
static const char *common_ending(const char *recorded, const char *path) {
    for (const char *rest = recorded; rest; rest = next_part(rest)) {
        size_t start = strlen(path) - strlen(rest);
        if (strlen(rest) < strlen(path) && path[start - 1] == '/' &&
            strcmp(path + start, rest) == 0) {
            return rest;
        }
    }
    return NULL;
}

/* A name alone is too little to go by, unless it is all that the build gave. */
static bool is_convincing(const struct sources *sources, const struct source *source,
                          const char *ending) {
    bool whole = strspn(source->recorded, "./") >= (size_t)(ending - source->recorded);
    return (whole || strchr(ending, '/')) && !is_ambiguous(sources, source, ending);
}

struct source *sources_recognise(struct sources *sources, const char *path) {
    for (size_t index = 0; index < sources->count; index++) {
        struct source *source = sources->items[index];
        if (source->path && strcmp(source->path, path) == 0) {
            return source;
        }
    }
    char *spelt = text_valid(path);
    struct source *found = NULL;
    for (size_t index = 0; !found && index < sources->count; index++) {
        struct source *source = sources->items[index];
        const char *ending = common_ending(source->recorded, spelt);
        if (ending && !(source->path && sources_relative(sources, source->path))) {
            bool exact = source->path || !is_convincing(sources, source, ending);
            found = take(sources, source, "", spelt, exact) ? source : NULL;
        }
    }
    free(spelt);
    return found;
}

const char *source_note(const struct source *source) {
    static const char *const notes[] = {
        [SOURCE_MISSING] = "was not found; --source DIR says where to look",
        [SOURCE_UNCHECKED] = "could not be compared with the one that was built",
        [SOURCE_NEWER] = "is newer than the program, so its lines may have moved",
        [SOURCE_CHANGED] = "has changed since this result was made"};
    return notes[source->state];
}
