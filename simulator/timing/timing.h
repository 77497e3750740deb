/* The timing partition: cores that consume traces. docs/timing.md is its specification.
 *
 * All that a core does to others is an action, which takes effect one last-level latency after it
 * is issued. Hits in the first level commute, so a core may run that far ahead of the slowest. */
#ifndef SIMULATOR_TIMING_TIMING_H
#define SIMULATOR_TIMING_TIMING_H

#include "simulator/memory.h"
#include "simulator/timing/caches.h"
#include "simulator/timing/observer.h"
#include "simulator/timing/predictor.h"

#define TIMING_NEVER (UINT64_MAX / MACHINE_MOST_CORES)

enum halt_kind {
    HALT_NONE,
    HALT_TIME,        /* nothing more happens before the cycle given */
    HALT_LENGTH,      /* enough instructions have been committed */
    HALT_KERNEL,      /* the core is idle, having issued an op for the kernel's model */
    HALT_UNSUPPORTED, /* at an op that cannot be simulated, or where there is no code */
    HALT_EXCEPTION,
    HALT_ACCESS, /* to memory that is missing, or that does not allow it */
    HALT_BROKEN, /* a backend has failed */
};

struct halt {
    enum halt_kind kind;
    unsigned core;
    uint64_t cycle;
    uint64_t pc;
    uint64_t address;
    const struct op *op;
};

struct tcore {
    APART uint64_t next; /* the first cycle in which it may issue */
    uint64_t pc;
    const struct block *block;
    uint32_t done; /* ops of that */
    bool acting;   /* its next turn is an action */
    bool warped;
    uint32_t zone;
    uint64_t issued;      /* the cycle in which its last action was */
    uint64_t burst_until; /* nonzero in a burst: the cycle in which all of that takes effect */
    uint64_t *header;     /* of the block; null while the core is idle */
    struct trace_window window;
    uint64_t fetched_line;
    uint64_t wrong_line; /* the next of those that a misprediction has yet to fetch */
    uint64_t wrong_lines;
    unsigned id;
    unsigned thread;
    unsigned lane; /* the host thread that runs it, under parallel timing */
    struct core_warp warp;
    uint32_t burst_left; /* ops */
    ratio_t carry;       /* the part of a cycle that scaling has left over */
    struct halt halt;    /* which waits for the core's turn */
    struct counts counts;
    uint64_t
        latest; /* no register is ready after this, or after `next` unless it has a bit here: */
    uint64_t pending;
    uint64_t ready[OP_REGISTERS];
    struct window *ooo; /* null if it is in-order */
    struct predictor predictor;
};

struct timing {
    struct machine machine;
    unsigned line_bits;
    struct memory *memory;
    struct trace_port *port;
    struct observer *observer; /* may be null, as may the next two */
    struct backend *backend;
    struct witness *witness;
    struct crew *crew; /* null unless timing is parallel */
    uint64_t (*advance)(struct timing *timing, struct tcore *core, uint64_t horizon);
    uint64_t goal; /* for timing_progress */
    struct caches caches;
    struct tcore *cores;
    uint8_t *counters;       /* of all their predictors */
    struct stride **strides; /* by block, once it has been met */
    uint32_t stride_count;
    /* Tournaments among the cores: for the next turn, and for the first in which one could act. A
     * turn is a cycle with the core in the low bits. */
    uint64_t turns[2 * MACHINE_MOST_CORES];
    uint64_t threats[2 * MACHINE_MOST_CORES];
    unsigned leaves;
    uint64_t epoch_end;
    uint64_t violations;
};

struct timing *timing_new(const struct machine *machine, struct memory *memory,
                          struct trace_port *port);
void timing_free(struct timing *timing);

/* The same machine, for one lane of parallel timing, which only calls its `advance`. */
struct timing *timing_view(struct timing *whole, struct post *post, unsigned lane);
void timing_free_view(struct timing *view);

/* Before the first thread starts: changes the tags as this use of a line would. */
void timing_warm(struct timing *timing, unsigned core, uint64_t line, enum line_use use);

/* Puts a thread on an idle core. */
void timing_start(struct timing *timing, unsigned core, unsigned thread, uint64_t cycle);

/* Useful instructions so far. Spinning counts only where it is nearly all that there is. */
uint64_t timing_progress(const struct timing *timing);

/* Goes on to the end of the epoch that brings the goal, or to the start of cycle `until`. */
struct halt timing_run(struct timing *timing, uint64_t until);

/* In pipeline.c, and the usual `advance`: takes the core's turn and those after it that come before
 * `horizon`, up to its next action. Returns its next turn. */
uint64_t pipeline_advance(struct timing *timing, struct tcore *core, uint64_t horizon);

/* Likewise: how many lines a core fetches on a wrong path that starts here. */
unsigned pipeline_wrong_lines(const struct timing *timing, uint64_t pc);

/* For an observer's `cross`. */
static inline void timing_cross(struct tcore *core, struct crossing crossing) {
    core->next += crossing.delay;
    core->counts.saved -= crossing.delay;
    core->warp = crossing.warp;
    core->warped = crossing.warped;
}

static inline uint64_t timing_turn(uint64_t cycle, unsigned core) {
    return cycle * MACHINE_MOST_CORES + core;
}

#endif
