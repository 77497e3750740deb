/* What the files of the space share. */
#ifndef TOOLS_ANALYSIS_SPACE_PRIVATE_H
#define TOOLS_ANALYSIS_SPACE_PRIVATE_H

#include "tools/analysis/module_routines.h"
#include "tools/analysis/space_maps.h"

struct space {
    struct space_maps maps;
    struct unwinder *unwinder;
    struct space_map places; /* by their frames */
    uint32_t function_count;
    struct routine unknown;
    const struct place *unknown_place;
};

static inline struct routine *space_routine(const struct function *function) {
    return (struct routine *)function;
}

/* Gives a function its id and spelling, as it must have them before a caller sees it. */
const struct function *space_publish(struct space *space, struct routine *routine);

void space_spell(struct space *space, struct routine *routine);

#endif
