/* The changes that a recording suggests, before any is replayed. */
#ifndef TOOLS_ANALYSIS_CANDIDATES_H
#define TOOLS_ANALYSIS_CANDIDATES_H

#include "tools/analysis/supposition.h"

enum { CANDIDATE_POINTS = 5 }; /* of a curve, evenly spaced from no change to zero cost */

struct candidate {
    struct supposition supposition; /* with the effects of the proposed warp */
    char *target;                   /* as it goes before the = of that warp */
    const char *name;
    const struct function *function; /* null for a region or a lock */
    const struct function *caller;
    const char *file;
    unsigned line;
    double in_one_thread_ns; /* the most that any thread spends there */

    /* For the ranking to fill in. A point that it could not afford is zero. */
    double curve[CANDIDATE_POINTS];
    double speedup;
    double low;
    double high;
};

struct candidates {
    struct candidate *items;
    size_t count;
};

/* At most about `most`, the likeliest first. */
struct candidates candidates_find(const struct script *script, size_t most);
void candidate_free(struct candidate *candidate);

/* The share of a's time that is b's too. */
double candidates_overlap(const struct script *script, const struct candidate *a,
                          const struct candidate *b);

#endif
