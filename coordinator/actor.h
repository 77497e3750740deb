/* A thread as the coordinator sees it, and the things that it can wait for. */
#ifndef COORDINATOR_ACTOR_H
#define COORDINATOR_ACTOR_H

#include "coordinator/heap.h"

#include <stdbool.h>

enum actor_state {
    ACTOR_GONE,
    ACTOR_RUNNING,
    ACTOR_HELD,    /* runnable on the target, but must let slower clocks catch up */
    ACTOR_STALLED, /* runnable on the target, but kept out of a gate or a lock on the host */
    ACTOR_BLOCKED, /* waiting on the target */
    ACTOR_LOOSE,   /* running, but nobody waits for its clock: a schedule break */
};

enum wait_kind {
    WAIT_SIGNAL,  /* for another thread, through a futex */
    WAIT_LOCK,    /* likewise, but rivals collide only while both are on a core */
    WAIT_SPIN,    /* for another thread, spinning */
    WAIT_CHANNEL, /* on a pipe or the like; what the kernel does is in the threads' CPU time */
    WAIT_OUTSIDE,
    WAIT_UNSEEN,
    /* From here on the clock stands still. */
    WAIT_HOST_LOCK,  /* becomes a blocked wait once it is clear that the target waits too */
    WAIT_HOST_SPIN,  /* likewise */
    WAIT_GATED_LOCK, /* never does: an ordering warp covers it */
    WAIT_GATE,
    WAIT_WARPED, /* for the outside; the thread adds the warped length afterwards */
};

struct wait {
    enum wait_kind kind;
    uintptr_t key;    /* what a waker names; zero for nothing */
    uint64_t mask;    /* if not zero, only a wake-up that shares a bit with it applies */
    vtime_t deadline; /* target time, or VTIME_NEVER */
    bool parked;      /* the actor sleeps until told to resume; otherwise the kernel wakes it */
    bool external;    /* something other than an actor may end the wait */
    bool cancellable;
};

enum wait_outcome {
    OUTCOME_WOKEN,
    OUTCOME_TIMED_OUT,
    OUTCOME_BROKEN,    /* let into a gate beyond its limit */
    OUTCOME_WITHDRAWN, /* nobody woke it */
};

struct actor {
    enum actor_state state;
    enum wait_outcome outcome; /* of the last wait */
    bool forced;               /* last resumed before its turn, since no other could run */
    vtime_t clock;             /* work; while running, a lower bound */
    vtime_t loaded_until;      /* its waiting before this is in the cores' load */
    vtime_t blocked_time;      /* target time at which the last wait began */
    vtime_t waited_ns;         /* target time in waits, for the owner to collect */
    uint64_t cause;            /* the schedule's, when it was last woken */
    struct wait wait;
    struct heap_node by_clock;
    struct heap_node by_need;
    struct heap_node by_deadline;
    struct actor *next;
    struct actor *previous;
};

#endif
