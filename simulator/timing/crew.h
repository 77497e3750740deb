/* Parallel timing, after ParTejas. The cores are dealt out among lanes, each a host thread, and run
 * on their own clocks an epoch at a time. That gives up exactness: see docs/simulator.md.
 *
 * Lanes run only within crew_round. Between rounds the one thread that calls these functions has
 * the whole machine, and serves the kernel's model. */
#ifndef SIMULATOR_TIMING_CREW_H
#define SIMULATOR_TIMING_CREW_H

#include "simulator/timing/epoch.h"
#include "simulator/timing/timing.h"

enum { CREW_MOST_LANES = POST_MOST_LANES };

struct crew_settings {
    unsigned lanes; /* zero for exact timing */
    unsigned epoch; /* cycles, EPOCH_AUTO or EPOCH_LAX */
};

struct crew_totals {
    uint64_t cycles;   /* of all running cores */
    uint64_t parallel; /* of those, in rounds */
    uint64_t doubtful; /* and those that a race between two clocks may have changed */
};

/* For the optimistic mode, with no backend or witness. Null if the threads cannot be started. */
struct crew *crew_new(struct timing *timing, struct crew_settings settings, struct error *error);
void crew_free(struct crew *crew);

/* Takes the cores from cycle `from` to the one returned, which is at most `until`, and updates
 * their `turns`. A core that halts is left at its halt. Returns zero if exact turns should be
 * taken. */
uint64_t crew_round(struct crew *crew, uint64_t *turns, uint64_t from, uint64_t until);

/* The furthest that a core has been taken, which may be beyond the end of its round. */
uint64_t crew_frontier(const struct crew *crew);

struct crew_totals crew_totals(const struct crew *crew);

#endif
