/* Sharing of the target's cores.
 *
 * Runnable threads share the cores equally, so at any moment all advance at one rate. Their clocks
 * therefore count "work": the time that would pass if each had a core to itself. Target "time" is
 * the integral over work of max(1, runnable / cores). Events have the same order in both, and no
 * thread needs to know how many others are runnable in order to advance its own clock.
 *
 * The caller serialises all calls. */
#ifndef COORDINATOR_CORES_H
#define COORDINATOR_CORES_H

#include "coordinator/heap.h"

enum {
    CORES_THREAD_LOAD = 1 << 16, /* the load of one thread that never waits */
    CORES_MAX_CHANGES = 1 << 15,
};

struct load_change {
    struct heap_node node;
    int64_t delta;
    struct load_change *next_free;
};

/* One point of the integral. A thread may keep a copy, to convert its own clock. */
struct cores_view {
    int64_t capacity;
    int64_t load;
    vtime_t work;
    vtime_t time;
};

struct cores {
    struct cores_view at; /* integrated this far */
    struct heap changes;  /* those after that */
    void (*observer)(
        struct cores *cores); /* if not null, sees each point where the rate may change */
    struct load_change *free;
    uint32_t used;
    struct heap_node *change_nodes[CORES_MAX_CHANGES];
    struct load_change pool[CORES_MAX_CHANGES];
};

/* `cores` must be zeroed memory. */
void cores_init(struct cores *cores, uint32_t count, vtime_t start);

/* From the point reached so far, the target has this many. */
static inline void cores_resize(struct cores *cores, uint32_t count) {
    cores->at.capacity = (int64_t)count * CORES_THREAD_LOAD;
}

/* Forgets the load, now and to come. */
void cores_clear(struct cores *cores);

/* The load changes at work `at`. A change in the integrated past takes effect now. */
void cores_change(struct cores *cores, vtime_t at, int64_t delta);

/* Integrates until the work or the time given, whichever comes first. */
void cores_advance(struct cores *cores, vtime_t to_work, vtime_t to_time);

/* Conversions: exact at the view's point, and at the present rate on either side of it. */
vtime_t cores_time_at(const struct cores_view *view, vtime_t work);
vtime_t cores_work_at(const struct cores_view *view, vtime_t time);

/* The share of a thread's runnable rivals that are on a core while it is. */
ratio_t cores_rival_share(const struct cores_view *view);

#endif
