/* One thread's clock and the regions that it is in: what a warp does to the time that it computes.
 *
 * Nested warps multiply. A region entered again while open (recursion) counts as an entry and
 * changes nothing else. Only the owning thread calls these functions. */
#ifndef COORDINATOR_REGION_H
#define COORDINATOR_REGION_H

#include "coordinator/effect.h"
#include "coordinator/sampled.h"

#include <stdbool.h>

enum { REGION_MAX_DEPTH = 64 };

/* Sums for one region. A recursive entry counts as an entry, and its time counts once. */
struct region_totals {
    uint64_t entries;
    uint64_t warped_entries; /* drew at least one effect */
    uint64_t progress;       /* WARP_PROGRESS markers of this name passed */
    uint64_t samples;        /* for code that is known only from those */
    vtime_t busy_ns;         /* computing on the target, nested regions included */
    vtime_t waited_ns;       /* waiting for other threads or the outside, likewise */
    vtime_t host_ns;         /* unwarped CPU time on the host, nested regions left out */
};

/* A region's entry in the directory. */
struct region {
    struct effects effects;
    ratio_t coherence_scale; /* for entries that no locality warp covers */
};

struct region_frame {
    ratio_t scale;      /* from host CPU time to the clock */
    ratio_t warp_scale; /* the temporal warps' part of that */
    ratio_t own_scale;  /* and this entry's part of that */
    ratio_t coherence_scale;
    struct region_totals *totals;
    uintptr_t sp; /* for the caller's use, as is the next */
    vtime_t began_ns;
    vtime_t busy_at_entry;
    vtime_t waited_at_entry;
    uint32_t site; /* the caller's name for the marker that opened it */
    uint32_t recursion;
    uint32_t gate;  /* the gate that this frame entered, plus one; or zero */
    uint32_t limit; /* the tightest ordering warp in force; or zero */
    uint32_t own_limit;
    bool is_private;
    bool own_private;
    uint8_t hit_level; /* the nearest in force; or zero */
    uint8_t own_hit_level;
};

struct region_stack {
    vtime_t clock; /* work */
    vtime_t busy_ns;
    vtime_t waited_ns;
    struct region_frame *top; /* frames[0] stands for "in no region" */
    uint64_t random;
    struct sampled sampled;
    struct region_frame frames[REGION_MAX_DEPTH + 1];
};

/* Scrambles a number, so that seeds that are close give unrelated draws. */
uint64_t region_mix(uint64_t bits);

void region_stack_init(struct region_stack *stack, vtime_t clock, uint64_t seed,
                       struct region_totals *outside, ratio_t outside_scale);

static inline void region_add_busy(struct region_stack *stack, vtime_t span) {
    stack->clock += span;
    stack->busy_ns += span;
}

/* The thread computed for `host_ns` on the host. */
static inline void region_compute(struct region_stack *stack, vtime_t host_ns) {
    stack->top->totals->host_ns += host_ns;
    vtime_t span = vtime_scale(host_ns, stack->top->scale);
    region_add_busy(stack, __builtin_expect(stack->sampled.kind != 0, 0)
                               ? sampled_apply(&stack->sampled, span)
                               : span);
}

/* The thread computes for `cost_ns` according to a model, such as that of a wake-up call. */
static inline void region_charge(struct region_stack *stack, vtime_t cost_ns) {
    region_add_busy(stack, vtime_scale(cost_ns, stack->top->warp_scale));
}

enum region_entry {
    REGION_ENTERED,
    REGION_AT_GATE, /* entered, and the caller must now get through the top frame's gate */
    REGION_TOO_DEEP,
};

/* `totals` both identifies the region and collects this thread's figures for it. */
enum region_entry region_begin(struct region_stack *stack, const struct region *region,
                               struct region_totals *totals, uint32_t site);

/* The open frame of a region, or null. */
static inline struct region_frame *region_find(struct region_stack *stack,
                                               const struct region_totals *totals) {
    for (struct region_frame *frame = stack->top; frame > stack->frames; frame--) {
        if (frame->totals == totals) {
            return frame;
        }
    }
    return 0;
}

void region_close_inner(struct region_stack *stack, struct region_frame *frame);

/* Closes a frame; any that were opened within it stay open. The caller leaves its gate. */
static inline void region_close(struct region_stack *stack, struct region_frame *frame) {
    frame->totals->busy_ns += stack->busy_ns - frame->busy_at_entry;
    frame->totals->waited_ns += stack->waited_ns - frame->waited_at_entry;
    if (frame == stack->top) {
        stack->top--;
    } else {
        region_close_inner(stack, frame);
    }
}

/* Counts a wait as one entry of a region whose temporal warp is on waiting. Returns its length. */
vtime_t region_warp_wait(struct region_stack *stack, const struct region *region,
                         struct region_totals *totals, vtime_t waited_ns);

#endif
