/* What a result says about places in the source, in the words that every view of it uses. */
#ifndef TOOLS_REPORT_FINDINGS_H
#define TOOLS_REPORT_FINDINGS_H

#include "tools/analysis/target.h"

#include <jansson.h>

/* Texts are the result's, and so valid UTF-8 that may hold control codes. */
struct finding {
    enum target_kind kind;
    const char *warp;
    char *target;
    const char *file; /* empty if unknown */
    unsigned line;
    size_t rank; /* from 1 among a profile's opportunities; otherwise zero */
    unsigned cores;
    double speedup;   /* on those; the live figure if there is one */
    double cpu_share; /* negative if unknown */
    char *brief;      /* "2x faster here: program 1.31x on 2 cores" */
    bool live;        /* and not from a replay */
    bool simulated;   /* with no speedup, it only tells what was seen, and `warp` is its target */
    bool is_flaw;     /* such a one that calls for a change */
    const json_t *together; /* if the figure is for several warps at once, all of those */
};

struct findings {
    struct finding *items;
    size_t count;
};

/* Best first. They borrow from the result, which may be of `profile`, `run`, `whatif` or `sim`. */
struct findings findings_of(const json_t *result);
/* In findings_simulated.c. */
void findings_add_simulated(struct findings *findings, const json_t *simulation);
void findings_free(struct findings *findings);
void finding_free(struct finding *finding);

static inline bool finding_gains(const struct finding *finding) {
    return finding->speedup >= 1.01 || finding->is_flaw;
}

/* The brief with the warp and the share of the CPU. The caller frees it. */
char *finding_message(const struct finding *finding);

/* A command that tries this warp live on the result's program. The caller frees it. */
char *finding_command(const struct finding *finding, const json_t *result);

/* Whether the speedup_low and speedup_high of an item are far enough apart to mention. */
bool findings_has_bounds(const json_t *item);

/* Whether the model error is large enough to qualify every figure. */
bool findings_model_is_off(const json_t *result);

/* Whether a run's figures lack an interval. */
bool findings_have_one_round(const json_t *result);

/* Whether a profile saw too little computing to say where it went. */
bool findings_lack_samples(const json_t *result);

#endif
