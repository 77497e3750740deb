/* More machines and warps to try in one campaign, in every combination with each other and with the
 * subject's. A zeroed `struct sweep` adds nothing. */
#ifndef TOOLS_SIM_SWEEP_H
#define TOOLS_SIM_SWEEP_H

#include "tools/sim/summary.h"

struct sweep {
    const char **machines;
    size_t machine_count;
    struct warps *warps;
    size_t warp_count;

    struct side *sides; /* from sweep_combine */
    size_t side_count;
};

bool sweep_add_machine(struct sweep *sweep, const char *name, struct error *error);

/* One alternative, from TARGET=EFFECT[,EFFECT...] or from a specification file. */
bool sweep_add_warp(struct sweep *sweep, const char *text, struct error *error);
bool sweep_add_spec(struct sweep *sweep, const char *path, struct error *error);

/* Makes the sides, machine by machine. The first is the subject; the others need a variant. */
void sweep_combine(struct sweep *sweep, struct side subject);

/* Adds "sweep" to the result, if there is one. */
bool sweep_summarise(const struct sweep *sweep, const struct survey *survey, struct side baseline,
                     json_t *result, struct error *error);

void sweep_free(struct sweep *sweep);

#endif
