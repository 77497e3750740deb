/* Executes a program once, and makes a collection of live-points from it. */
#ifndef TOOLS_SIM_SAMPLING_H
#define TOOLS_SIM_SAMPLING_H

#include "simulator/sampling/warming.h"
#include "tools/cli/launch.h"
#include "tools/sim/collection.h"

enum {
    SAMPLING_SAMPLES = 30,
    SAMPLING_LENGTH = 1000000,
    SAMPLING_WARMING = 30000000,
    SAMPLING_CACHE = 64 << 20
};

#define SAMPLING_MOST_LENGTH WARMING_WHOLE

struct sampling_plan {
    struct launch launch; /* its path, arguments and streams */
    const char *directory;
    size_t samples;
    const char *from; /* a region, for one point at its first entry in place of those; or null */
    unsigned cores;   /* that the program sees; zero for the host's */
    unsigned jobs;
    uint64_t seed;
    struct warming warming; /* its length is that which counts */
};

/* The instructions that fill the pipeline and the first level before an interval of this length. */
static inline uint64_t sampling_warm_up(uint64_t length) {
    return length < 50000     ? length
           : length < 200000  ? 50000
           : length < 2000000 ? length / 4
                              : 500000;
}

/* `ending` is how the program ended. Call collection_free whatever it returns. */
bool sampling_run(const struct sampling_plan *plan, struct collection *collection,
                  struct launch_outcome *ending, struct error *error);

#endif
