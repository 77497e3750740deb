/* Whoever wants to know where a simulation's cycles go, or to warp them. It divides the code into
 * zones, and no block spans two. */
#ifndef SIMULATOR_TIMING_OBSERVER_H
#define SIMULATOR_TIMING_OBSERVER_H

#include "simulator/timing/caches.h"

struct tcore;
struct timing;

struct shared_access {
    uint64_t line;
    uint64_t address; /* the access may spill out of the line */
    unsigned size;
    bool stores;
    bool lost; /* it missed because of another core */
    uint64_t stall;
};

/* What entering a zone does to a core. */
struct crossing {
    struct core_warp warp;
    bool warped;
    uint64_t delay;
};

struct observer {
    /* From any host thread, one at a time. Under parallel timing the next three come from each
     * core's lane, at the same time. The rest come from the timing partition's own. */
    uint32_t (*zone_of)(struct observer *observer, uint64_t pc);

    /* The core's next block is in another zone, or is its thread's first there. This may change the
     * core's warp, and delay it. */
    void (*cross)(struct observer *observer, struct tcore *core);

    /* A call or a return, with the place of its return address. May be null. */
    void (*call)(struct observer *observer, struct tcore *core, uint64_t slot, bool returns);

    /* An access that was lost, or is to a page with RIGHT_WATCHED. */
    void (*share)(struct observer *observer, const struct tcore *core, struct shared_access access);

    /* What counts begins, or is over. May be null. */
    void (*account)(struct observer *observer, const struct timing *timing, bool begins);

    /* For a backend that reads traces ahead of what it commits. These go as `cross` and `call`
     * will, but on a copy of the thread's state, which `retract` makes anew from what is committed.
     */
    struct crossing (*foresee_cross)(struct observer *observer, unsigned thread, uint32_t zone);
    void (*foresee_call)(struct observer *observer, unsigned thread, uint32_t zone, uint64_t slot,
                         bool returns);
    void (*retract)(struct observer *observer, unsigned thread);
};

#endif
