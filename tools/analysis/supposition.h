/* A warp, with its target found in a recording. */
#ifndef TOOLS_ANALYSIS_SUPPOSITION_H
#define TOOLS_ANALYSIS_SUPPOSITION_H

#include "tools/analysis/script.h"
#include "tools/analysis/target.h"

struct supposition {
    enum target_kind kind;
    struct effects effects;
    uint32_t index;    /* of a region, or of a lock's name */
    bool *covers;      /* by node for an outside wait, otherwise by context; null for a lock */
    double cpu_ns;     /* that the target takes, or for an outside wait its length */
    double aimable_ns; /* the part of that wait which a live run could shorten */
    uint64_t entries;  /* of a region */
    uint64_t samples;
};

/* The target's functions must be the recording's. */
void supposition_init(struct supposition *supposition, const struct script *script,
                      const struct target *target, uint32_t index);

/* Looks the target's names up. Fails if the recording lacks them, or cannot show the effects. */
bool supposition_find(struct supposition *supposition, const struct script *script,
                      const char *text, const struct effects *effects, struct error *error);

/* A shallow copy that takes this share of the target's cost away; for a lock, of its contention. */
struct supposition supposition_removing(const struct supposition *supposition, double removed);

void supposition_free(struct supposition *supposition);

#endif
