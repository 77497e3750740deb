/* Makes a live-point of a snapshot. It rehearses until the caches are warm. If it loses a thread on
 * the way, leaves the region or has no room for an interval after, it starts again and stops
 * sooner. */
#ifndef SIMULATOR_SAMPLING_WARMING_H
#define SIMULATOR_SAMPLING_WARMING_H

#include "simulator/sampling/livepoint.h"

/* A length from which a live-point serves all the rest of the run. */
#define WARMING_WHOLE UINT64_C(1000000000000)

struct warming {
    uint64_t most;       /* instructions; fewer if new lines have stopped coming */
    uint64_t length;     /* of the longest interval that it is to serve */
    uint64_t cache_size; /* likewise */
    const char *region;  /* that some thread must be in at the start; or null */
    bool no_smaller;     /* cache is to be served, so a program that fits needs little warming */
    bool keeps_all;      /* pages, and not only those that the scout used */
};

enum warming_result { WARMING_DONE, WARMING_IMPOSSIBLE, WARMING_UNWRITTEN };

struct warming_report {
    uint64_t instructions;
    uint64_t room;      /* from the snapshot to what made it stop sooner; or UINT64_MAX */
    struct marks marks; /* for the caller to free */
};
enum warming_result warming_write(const struct livepoint *snapshot, struct warming warming,
                                  const char *path, struct warming_report *report,
                                  struct error *error);

#endif
