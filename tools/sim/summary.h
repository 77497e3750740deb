/* The result document of a campaign; docs/simulating.md lists its keys. */
#ifndef TOOLS_SIM_SUMMARY_H
#define TOOLS_SIM_SUMMARY_H

#include "tools/sim/estimate.h"

/* One of two things that are compared. */
struct side {
    size_t variant;
    const char *machine;
    const struct warps *warps;
};

/* The sides are the same if nothing is compared. Fails if no sample completed. */
json_t *summary_of(const struct survey *survey, struct side baseline, struct side subject,
                   struct error *error);

/* Only the warps, figures and speedup of one side, once summary_of has succeeded. */
json_t *summary_of_side(const struct survey *survey, struct side baseline, struct side side,
                        struct error *error);

/* In summary_warnings.c. It reads the rest of the result. */
void summary_warn(json_t *result, const struct survey *survey, struct side baseline,
                  struct side subject);

extern const char *const summary_modes[3]; /* by enum mode */

/* In summary_parallel.c: if timing was parallel, says so, and how far that may have mattered. */
void summary_add_parallel(json_t *result, const struct survey *survey);

#endif
