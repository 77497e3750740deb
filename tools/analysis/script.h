/* A recording made ready to replay: for each thread, steps that compute and then do one thing.
 *
 * A step waits for the step that let it go on in the recording, and for any that it would have had
 * to wait for: the previous hold of a condition variable's mutex, the post behind a semaphore, the
 * write behind a read, the read that made room. Other locks are contended anew.
 *
 * Samples say what a step's computing was. A long step has its own; short ones of one kind share
 * those that fell in a run of them. Such a set of samples is a cell.
 *
 * Indexes start at 1, and zero is none, for steps, cells and contexts. */
#ifndef TOOLS_ANALYSIS_SCRIPT_H
#define TOOLS_ANALYSIS_SCRIPT_H

#include "tools/analysis/recording.h"

/* With fewer, it says little about where the time went, or how much of it a target took. */
enum { SCRIPT_FEW_SAMPLES = 100, SCRIPT_FEW_SAMPLES_IN_TARGET = 20 };

enum step_type {
    STEP_PASS,
    STEP_AFTER,   /* waits to be woken by step `after` */
    STEP_FOLLOW,  /* takes lock `object` once step `after` has released it; step `other` took it */
    STEP_TAKE,    /* takes lock `object` when it is free */
    STEP_GIVE,    /* releases it */
    STEP_HOLDS,   /* makes the `other` sets of short holds from `object` on, while it computes */
    STEP_SLEEP,   /* for `amount`, at node `object`; `other` is 1 in a blind spin */
    STEP_BARRIER, /* meeting number `object` */
    STEP_SPAWN,   /* starts thread `object` */
    STEP_LOAD,    /* ends the loading of a program, in which no sample can fall */
    STEP_FINISH,
    STEP_END,
};

enum step_flag {
    STEP_SHARED = 1,
    STEP_SPINS = 2,
    STEP_IN_KERNEL = 4, /* the cost of its wake-up is in the computing */
    STEP_POLLS = 8,     /* a sleep that only passes the time until something else happens */
    STEP_POLLED = 16,   /* a wait that stands in for such sleeps */
    STEP_BRIEF = 32,    /* a FOLLOW whose hold is too short to matter, and has no GIVE */
    STEP_TASK = 64,     /* a worker of a pool comes back for more */
    STEP_UNAIMABLE = 128,
};

struct step {
    uint8_t type;
    uint8_t flags;
    uint32_t cell;
    vtime_t compute_ns; /* before it acts; for HOLDS, outside the holds */
    uint32_t object;
    uint32_t after;
    uint32_t other;
    uint32_t loosely_after; /* for FOLLOW: `after`, if the holds of pools' workers order nothing */
    uint32_t event;         /* for breaking a deadlock in the recorded order */
    union {
        vtime_t amount;
        uint64_t regions; /* for FOLLOW and TAKE */
    };
};

struct holds {
    uint32_t lock;
    uint32_t cell;
    uint32_t count;
    uint8_t flags;
    vtime_t held_ns;
    uint64_t regions;
};

/* By key. */
struct script_lock {
    uint32_t name;
    vtime_t long_hold_ns; /* typical of those that are steps of their own */
};

struct script_thread {
    uint32_t first_step;
    uint32_t pool;
    bool follows; /* it may have worked only until it was told to stop */
    bool spawned; /* by a step; otherwise it starts at `start` */
    vtime_t start;
};

/* What a sample was in. */
struct context {
    uint32_t node;
    uint32_t samples;
    uint64_t regions;
    double cpu_ns;
};

struct cell {
    uint32_t kind; /* from 1: the same for cells of like steps */
    uint32_t samples;
    double length_ns; /* the computing that it stands for */
};

struct cell_part {
    uint32_t cell;
    uint32_t context;
    float share;
    uint32_t thread; /* the last, in a cell that threads share */
    bool common;     /* to most of the thread's crew */
};

/* Threads that take their tasks from one queue, in this order. */
struct pool {
    uint32_t *tasks;
    uint32_t count;
};

/* A thread's part in a phase that a crew ended together, though we saw no queue. */
struct range {
    uint32_t first_step;
    uint32_t last_step;
    vtime_t began;
    bool divided; /* into tasks, by the locks that it takes */
};

struct crew {
    uint32_t first_range;
    uint32_t count;
    bool evident; /* they made up for each other's differences, which a fixed split would not */
};

struct script {
    const struct recording *recording;
    struct step *steps;
    size_t step_count;
    struct holds *holds;
    size_t holds_count;
    struct script_lock *locks;
    struct script_thread *threads; /* by the recording's numbers */
    uint32_t *meetings;            /* how many come to each */
    size_t meeting_count;

    struct cell *cells;
    size_t kind_count;
    size_t cell_count;
    struct cell_part *parts;
    size_t part_count;
    struct context *contexts;
    size_t context_count;

    struct pool *pools; /* from 1 */
    size_t pool_count;
    struct range *ranges;
    size_t range_count;
    struct crew *crews;
    size_t crew_count;
    bool has_followers;
    bool polls;
    bool deals_jobs;       /* a thread starts others as earlier ones end, in no fixed order */
    vtime_t blind_spin_ns; /* in sched_yield loops whose end nothing explains */
    vtime_t tail_ns;       /* from the last step to the end */
    bool time_boxed;       /* it worked until a timer stopped it */
    uint64_t hand_overs;   /* steps that come after another thread's */
    uint64_t short_holds;
    uint64_t samples;
    vtime_t compute_ns;
};

/* May add events to the recording, which must outlive the script. */
void script_build(struct script *script, struct recording *recording);
void script_free(struct script *script);

#endif
