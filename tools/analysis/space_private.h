/* What the files of the space share. */
#ifndef TOOLS_ANALYSIS_SPACE_PRIVATE_H
#define TOOLS_ANALYSIS_SPACE_PRIVATE_H

#include "tools/analysis/module_routines.h"
#include "tools/analysis/space_maps.h"

/* What relatives have in common. */
struct space_family {
    size_t members;
    uint64_t lineages;
    struct space_shelf shelf;
    struct space_map places; /* by their frames */
    uint32_t function_count;
    struct routine unknown;
    const struct place *unknown_place;
};

struct space {
    struct space_family *family;
    uint64_t lineage;
    struct space_maps maps;
    struct unwinder *unwinder; /* null until needed; its rules hold this image's addresses */
};

static inline struct routine *space_routine(const struct function *function) {
    return (struct routine *)function;
}

/* Gives a function its id and spelling, as it must have them before a caller sees it. */
const struct function *space_publish(struct space *space, struct routine *routine);

/* Null if none is loaded. */
struct module *space_main_module(const struct space *space);

void space_spell(struct space *space, struct routine *routine);

#endif
