/* Makes a live-point of a snapshot. A first rehearsal scouts how far the program can go, and which
 * pages it wants after that. A second stops where the live-point is to start. */
#ifndef SIMULATOR_SAMPLING_WARMING_H
#define SIMULATOR_SAMPLING_WARMING_H

#include "simulator/sampling/livepoint.h"

struct warming {
    uint64_t most;       /* instructions; fewer if new lines have stopped coming */
    uint64_t length;     /* of the longest interval that it is to serve */
    uint64_t cache_size; /* likewise */
    const char *region;  /* that some thread must be in at the start; or null */
};

enum warming_result { WARMING_DONE, WARMING_IMPOSSIBLE, WARMING_UNWRITTEN };

struct warming_report {
    uint64_t instructions;
    struct marks marks; /* for the caller to free */
};
enum warming_result warming_write(const struct livepoint *snapshot, struct warming warming,
                                  const char *path, struct warming_report *report,
                                  struct error *error);

#endif
