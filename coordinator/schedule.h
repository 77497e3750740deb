/* The rules of virtual time among threads: who may run, who waits, and what a wait costs.
 *
 * The engine reports what its threads do, calls schedule_settle, and runs those that the `resume`
 * callback names. Clocks are in work and deadlines in target time (see cores.h). `real_ns` is any
 * steady host clock; it matters only while no thread is runnable, when target time passes at the
 * real rate so that sleeps and the outside world keep pace with each other.
 *
 * The caller serialises all calls. */
#ifndef COORDINATOR_SCHEDULE_H
#define COORDINATOR_SCHEDULE_H

#include "coordinator/cores.h"
#include "coordinator/costs.h"
#include "coordinator/queues.h"

enum {
    SCHEDULE_MAX_ACTORS = 16384,
    SCHEDULE_SLACK_NS = 1000000, /* how far a thread may run ahead of the slowest runnable one */
    SCHEDULE_MIRROR_SLACK_NS = 8 * SCHEDULE_SLACK_NS, /* a couple of the kernel's time slices */
    SCHEDULE_ERROR_ONE_IN = 50,
};

struct schedule {
    const struct costs *costs;
    void (*resume)(struct actor *actor);
    vtime_t present;     /* the furthest that the slowest running or held actor has been */
    int64_t quiet_since; /* real time at which an actor last stopped being runnable */
    uint32_t running;
    uint32_t external;    /* actors whose return does not depend on any other */
    uint32_t host_locked; /* actors stalled in WAIT_HOST_LOCK or WAIT_HOST_SPIN */
    uint64_t breaks;
    uint64_t cause;      /* the engine's name for what it is reporting, or zero */
    uint32_t host_cores; /* set by an engine that wants leeway */
    bool mirrors;        /* the host is the target, so its own order is a true one */
    vtime_t credit_ns;   /* error that misorders may still cause */
    vtime_t credited_to;
    struct heap active;  /* running and held actors, by clock */
    struct heap stalled; /* by clock */
    struct heap held;    /* by the floor that each needs */
    struct heap timers;
    struct queues queues;
    struct cores cores;
    struct heap_node *storage[4][SCHEDULE_MAX_ACTORS];
};

struct wakeup {
    uintptr_t key;
    uint64_t mask; /* zero for any waiter */
    uint32_t count;
    vtime_t at;      /* the waker's clock */
    bool costless;   /* the target had nothing to wait for: leave the waiters' clocks alone */
    uint32_t woken;  /* out: how many were blocked on the target */
    vtime_t cost_ns; /* out: to the waker */
};

/* `schedule` must be zeroed memory. */
void schedule_init(struct schedule *schedule, uint32_t cores, const struct costs *costs,
                   vtime_t start, void (*resume)(struct actor *actor));

void schedule_add(struct schedule *schedule, struct actor *actor, vtime_t clock);
void schedule_remove(struct schedule *schedule, struct actor *actor, int64_t real_ns);

/* A running actor has reached `clock`, having spent `idle_ns` since it last said so in waits that a
 * lock's timeline gave it. */
void schedule_publish(struct schedule *schedule, struct actor *actor, vtime_t clock,
                      vtime_t idle_ns);

/* The earliest clock at which any actor can still act. */
static inline vtime_t schedule_floor(const struct schedule *schedule) {
    return vtime_min(heap_least(&schedule->active), heap_least(&schedule->stalled));
}

/* The next clock whose passing releases somebody. A running actor should publish when it gets
 * there. */
vtime_t schedule_next_release(const struct schedule *schedule);

/* How far ahead of the floor an actor at `clock` may take a lock that signals.
 *
 * Exact order idles a host core for as long as two threads' clocks differ, at every such lock,
 * though the slower thread seldom wants that lock meanwhile. So a few threads get leeway. When one
 * is then kept waiting by a hold from its future, the engine reports the error, and leeway is
 * withdrawn until the errors, averaged over the threads, are within a fiftieth of the time. */
vtime_t schedule_leeway(const struct schedule *schedule, vtime_t clock);
void schedule_misorder(struct schedule *schedule, vtime_t error_ns);

/* Holds a running actor until the floor reaches `need`. Its turn is a need equal to its clock. */
void schedule_hold(struct schedule *schedule, struct actor *actor, vtime_t need);

/* A running actor began to wait at `real_ns`. */
void schedule_wait(struct schedule *schedule, struct actor *actor, const struct wait *wait,
                   int64_t real_ns);

void schedule_wake(struct schedule *schedule, struct wakeup *wakeup);

/* Ends one blocked actor's wait as a waker at `at` would. Returns the cost to the waker. */
vtime_t schedule_wake_actor(struct schedule *schedule, struct actor *actor, vtime_t at);

/* The actor runs again, by its own doing, whatever its state. Its clock becomes at least `clock`.
 */
void schedule_withdraw(struct schedule *schedule, struct actor *actor, vtime_t clock);

/* Schedule breaks: lets an actor stalled at a gate in, or stops waiting for a running one. */
void schedule_break(struct schedule *schedule, struct actor *actor);

/* Resumes every held actor, as `forced`. */
void schedule_release_held(struct schedule *schedule);

/* For a schedule whose last caller stopped halfway through a call. The first forgets every actor,
 * and the second must then be given each one, which goes on in the state that it has. */
void schedule_clear(struct schedule *schedule);
void schedule_restore(struct schedule *schedule, struct actor *actor);

/* Moves time on, fires timers, breaks deadlocks and resumes every actor that may run. */
void schedule_settle(struct schedule *schedule, int64_t real_ns);

/* The running actor that the floor is waiting for, if there is one. */
struct actor *schedule_laggard(const struct schedule *schedule);

#endif
