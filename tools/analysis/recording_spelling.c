/* A function is spelt so as to tell it from the others of its own process. Here it is also told
 * from those of the other processes, by the name of its module. */
#include "common/text.h"
#include "tools/analysis/recording.h"

#include <stdlib.h>
#include <string.h>

struct namesake {
    struct function *function;
    const char *leaf;
    size_t length;
    const char *module; /* what it needs after its spelling, or null */
};

static int by_leaf(const void *a, const void *b) {
    const struct namesake *left = a;
    const struct namesake *right = b;
    return left->length != right->length ? (left->length < right->length ? -1 : 1)
                                         : memcmp(left->leaf, right->leaf, left->length);
}

static const char *module_name(const struct function *function) {
    const char *slash = strrchr(function->module, '/');
    return slash ? slash + 1 : function->module;
}

/* One that had to be spelt with its module is hidden in its own process already. */
static bool is_rival(const struct function *own, const struct function *other) {
    const char *at = strrchr(other->spelling, '@');
    return strcmp(own->module, other->module) != 0 &&
           (strcmp(own->spelling, other->spelling) == 0 ||
            (function_match(other, own->spelling) != FUNCTION_UNMATCHED &&
             !(at && function_path_matches(other->module, at + 1))));
}

static void find_rivals(struct namesake *own, const struct namesake *group, size_t count) {
    enum { MOST_COMPARED = 256 };
    const struct function *function = own->function;
    for (size_t index = 0; index < count && index < MOST_COMPARED; index++) {
        const struct function *other = group[index].function;
        if (own->module != function->module && is_rival(function, other)) {
            bool same_name = strcmp(module_name(function), module_name(other)) == 0;
            own->module = same_name ? function->module : module_name(function);
        }
    }
}

void recording_respell(struct recording *recording) {
    struct namesake *all = must_allocate(recording->function_count, sizeof *all);
    size_t count = 0;
    for (size_t index = 1; index < recording->function_count; index++) {
        struct function *function = &recording->functions[index]->function;
        if (*function->module && !strstr(function->spelling, "+0x")) {
            all[count].function = function;
            all[count].leaf = function_leaf(function->name, &all[count].length);
            count++;
        }
    }
    qsort(all, count, sizeof *all, by_leaf);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && by_leaf(&all[first], &all[end]) == 0) {
            end++;
        }
        for (size_t index = first; index < end; index++) {
            find_rivals(&all[index], &all[first], end - first);
        }
    }
    for (const struct namesake *own = all; own < all + count; own++) {
        if (own->module) {
            char *spelling = text_format("%s@%s", own->function->spelling, own->module);
            own->function->spelling = *APPEND(recording->strings, recording->string_count) =
                spelling;
        }
    }
    free(all);
}
