/* Another implementation of docs/timing.md, in place of the C pipeline, caches and turns. It uses
 * the timing's machine, trace port, observer and goal, and keeps its cores' counts, places and
 * halts. */
#ifndef SIMULATOR_TIMING_BACKEND_H
#define SIMULATOR_TIMING_BACKEND_H

#include "simulator/timing/timing.h"

/* After a failure, `run` gives HALT_BROKEN and `end` the cause. */
struct backend {
    void (*begin)(struct backend *backend, struct timing *timing);
    void (*warm)(struct backend *backend, unsigned core, uint64_t line, enum line_use use);
    void (*start)(struct backend *backend, struct tcore *core);
    struct halt (*run)(struct backend *backend, uint64_t until);
    bool (*end)(struct backend *backend, struct error *error);
};

#endif
