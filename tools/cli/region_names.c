#include "tools/cli/region_names.h"

#include "common/marker_note.h"
#include "common/text.h"

#include <stdlib.h>
#include <string.h>

static struct region_name *find(const struct region_names *names, const char *name) {
    for (size_t i = 0; i < names->count; i++) {
        if (strcmp(names->items[i].name, name) == 0) {
            return &names->items[i];
        }
    }
    return NULL;
}

void region_names_add(struct region_names *names, const char *name, unsigned kinds) {
    struct region_name *known = find(names, name);
    if (!known) {
        names->items = must_grow(names->items, names->count, sizeof *names->items);
        known = &names->items[names->count++];
        known->name = must_have(strdup(name));
    }
    known->kinds |= kinds;
}

static const char *nearest_region(const struct region_names *names, const char *name) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < names->count; i++) {
        const struct region_name *other = &names->items[i];
        size_t distance = text_distance(name, other->name);
        if ((other->kinds & 1U << MARKER_BEGIN) && distance < least) {
            nearest = other->name;
            least = distance;
        }
    }
    return nearest;
}

static bool is_utf8(const char *name) {
    char *valid = text_valid(name);
    bool same = strcmp(valid, name) == 0;
    free(valid);
    return same;
}

bool region_names_check(const struct region_names *names, const char *name, const char *program,
                        struct error *error) {
    const struct region_name *known = find(names, name);
    if (known && (known->kinds & 1U << MARKER_BEGIN)) {
        return true;
    }
    if (known && known->kinds) {
        return FAIL(error, STATUS_USAGE,
                    "no region \"%s\" in %s: the name has a %s but no WARP_BEGIN; add one", name,
                    program, known->kinds & 1U << MARKER_END ? "WARP_END" : "WARP_PROGRESS");
    }
    if (!is_utf8(name)) {
        return FAIL(error, STATUS_USAGE,
                    "no region \"%s\" in %s: the name is not UTF-8; if it comes from a file in a "
                    "legacy code page, save that as UTF-8",
                    name, program);
    }
    const char *nearest = nearest_region(names, name);
    if (nearest) {
        return FAIL(error, STATUS_USAGE, "no region \"%s\" in %s; did you mean \"%s\"?", name,
                    program, nearest);
    }
    return FAIL(error, STATUS_USAGE,
                "no region \"%s\" in %s, which has no regions at all; put WARP_BEGIN and WARP_END "
                "from <warpsight.h> around the code and rebuild without WARP_DISABLE",
                name, program);
}

void region_names_free(struct region_names *names) {
    for (size_t i = 0; i < names->count; i++) {
        free(names->items[i].name);
    }
    free(names->items);
    *names = (struct region_names){0};
}
