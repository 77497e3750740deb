/* The warps of one request, gathered from --warp options and specification files: at most one
 * effect of each kind for each region. A zeroed `struct warps` is empty. */
#ifndef TOOLS_CLI_WARPS_H
#define TOOLS_CLI_WARPS_H

#include "tools/analysis/target.h"
#include "tools/cli/effect_text.h"

struct warp {
    char region[SESSION_NAME_SIZE]; /* the target, as written */
    enum target_kind kind;
    struct effect effects[EFFECT_KINDS];
    char *resource; /* NULL if the region has its gate to itself */
    char *origin;   /* FILE:LINE or the option that first named it, for messages */
};

struct warps {
    struct warp *items;
    size_t count;
};

enum { WARP_TEXT_SIZE = SESSION_NAME_SIZE + EFFECT_KINDS * EFFECT_TEXT_SIZE };

/* Finds or adds the warp of a target. The pointer lasts until the next addition. */
struct warp *warps_target(struct warps *warps, const char *target, const char *origin,
                          struct error *error);

bool warp_add_effect(struct warp *warp, const struct effect *effect, struct error *error);

/* Adds TARGET=EFFECT[,EFFECT...]. */
bool warps_add_option(struct warps *warps, const char *text, struct error *error);

/* Call once all are added: drops regions without effects and checks shared resources. */
bool warps_finish(struct warps *warps, struct error *error);

/* The effects of warp `index` in the coordinator's terms, with its gate. */
struct effects warps_effects(const struct warps *warps, size_t index);

bool warp_has(const struct warp *warp, enum effect_kind kind);

/* Whether its effects mean nothing unless each entry is seen. */
bool warp_needs_entries(const struct warp *warp);

/* Writes text that can be pasted after --warp. */
void warp_format(const struct warp *warp, char text[WARP_TEXT_SIZE]);

void warps_free(struct warps *warps);

#endif
