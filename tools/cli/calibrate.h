/* Measures what waking, locking and moving a cache line cost on this host. */
#ifndef TOOLS_CLI_CALIBRATE_H
#define TOOLS_CLI_CALIBRATE_H

#include "common/session.h"

struct calibration {
    struct costs costs;
    struct session_host host;
    bool two_cores;  /* false: no second core was to be had, so cross-core costs are estimates */
    bool fine_timer; /* perf_event is allowed, so slack can be checked every millisecond */
    bool steady_tsc; /* the time-stamp counter has a constant rate; the runtime depends on it */
};

/* Takes about 30 ms and runs threads of its own, which have ended when it returns. The caller's
 * affinity mask and signal handlers are left as they were. Returns false if it cannot start a
 * thread. */
bool calibrate(struct calibration *result);

#endif
