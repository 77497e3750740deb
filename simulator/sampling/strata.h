/* Spreads a set number of samples over a run of unknown length. The run's CPU time is cut into
 * stretches, each with one sample at a random place in it, so that no rhythm of the program can
 * fall in with ours. When there are too many, the two shortest neighbours become one, and keep one
 * of their samples by lot. Stretches grow with the run. */
#ifndef SIMULATOR_SAMPLING_STRATA_H
#define SIMULATOR_SAMPLING_STRATA_H

#include <stddef.h>
#include <stdint.h>

struct stratum {
    int64_t span_ns;
    void *sample;
    int64_t to_ns;
};

/* Starts zeroed, but for the first two. */
struct strata {
    size_t wanted;
    uint64_t random;
    struct stratum *items;
    size_t count;
    int64_t kept_ns; /* the sum of their spans */
    int64_t from_ns; /* the present stretch */
    int64_t to_ns;
    int64_t due_ns;
};

/* Starts the next stretch. */
void strata_plan(struct strata *strata, int64_t least_ns);

/* Ends it, with a sample that was taken at `now_ns`; a null one leaves the stretch out. Returns a
 * sample that is no longer wanted, or null. */
void *strata_add(struct strata *strata, void *sample, int64_t now_ns);

/* Uniform below `bound`. */
int64_t strata_draw(struct strata *strata, int64_t bound);

#endif
