/* Every named function of a module. Making this reads all its symbols and DWARF. */
#ifndef TOOLS_ANALYSIS_MODULE_INDEX_H
#define TOOLS_ANALYSIS_MODULE_INDEX_H

#include "tools/analysis/module_routines.h"

/* A function under its own name, or under another symbol. */
struct module_listing {
    struct routine *routine;
    const char *alias;
    size_t next; /* with the same leaf; counts from 1, and 0 ends the chain */
};

struct module_index {
    struct module_listing *listings;
    size_t count;
    struct space_map by_leaf;
};

const struct module_index *module_index(struct module *module);

/* Whether the index exists, or would take only some milliseconds to make. */
bool module_index_is_cheap(struct module *module);

/* Steps through the listings whose function_leaf is that of `name`. Start with a null `last`. */
const struct module_listing *module_namesake(struct module *module, const char *name,
                                             const struct module_listing *last);

enum function_match module_listing_match(const struct module_listing *listing, const char *pattern);

void module_index_free(struct module_index *index);

#endif
