/* What the two files of the out-of-order core share. All of it is one core's own. */
#ifndef SIMULATOR_TIMING_WINDOW_STATE_H
#define SIMULATOR_TIMING_WINDOW_STATE_H

#include "simulator/timing/ports.h"
#include "simulator/timing/tlb.h"
#include "simulator/timing/turn.h"

enum { FORWARDS = 64, LEASES = 16 };

/* A buffer whose entries are freed in order: the cycles in which they are. */
struct buffer {
    uint64_t *frees;
    uint32_t size;
    uint32_t next;
};

struct window {
    int64_t skew;        /* its own cycles less the machine's */
    uint64_t published;  /* the core's `next`, as this left it */
    uint64_t front;      /* the cycle in which it is dispatching */
    uint32_t dispatched; /* in that */
    uint32_t retired;    /* in the next */
    uint64_t retirement;
    uint64_t call_at;  /* the first cycle for its next call, return or indirect jump */
    uint64_t fenced;   /* when its last locked op is over */
    uint64_t drained;  /* when its last store is in the cache */
    bool fusible;      /* its last op */
    enum stall famine; /* why the front end was last held up, until an op has paid for that */
    enum stall store_cause;
    struct buffer rob;
    struct buffer loads;
    struct buffer stores;
    struct buffer misses;
    struct buffer scheduler; /* in no order, and up to `next`; some may have been freed */
    struct forward {
        uint64_t word;
        uint64_t ready;
        uint64_t drained;
        uint32_t name;
        bool plain; /* it computed nothing, so its value was there a cycle before it was ready */
    } forwards[FORWARDS]; /* recent stores, by address */
    struct lease {
        uint64_t line;
        uint64_t from;
        uint64_t until;
        uint64_t next;     /* when it comes back, once another core has asked for it; or zero */
    } leases[LEASES];      /* lines that it has taken from other cores to write, by address */
    struct tagged *tagged; /* or null */
    struct gate links[LEVELS];
    struct tlb tlb;
    struct ports ports;
    uint64_t cycles[];
};

/* A load whose op goes on to write the line asks for it as a store does. */
enum access { ACCESS_LOAD, ACCESS_MODIFY, ACCESS_STORE, ACCESS_LOCKED };

/* One op, as far as it has been worked out. */
struct flight {
    uint64_t done;
    enum stall cause; /* of its being no sooner */
};

static inline uint64_t oldest(const struct buffer *buffer) { return buffer->frees[buffer->next]; }

static inline void occupy(struct buffer *buffer, uint64_t until) {
    buffer->frees[buffer->next] = until;
    buffer->next = buffer->next + 1 == buffer->size ? 0 : buffer->next + 1;
}

/* Time never goes back for a core, though a warp may have brought its own cycles forward. */
static inline uint64_t on_machine(const struct tcore *core, uint64_t cycle) {
    int64_t shifted = (int64_t)cycle - core->ooo->skew;
    return shifted > (int64_t)core->next ? (uint64_t)shifted : core->next;
}

/* A warp scales a request's latencies, and then what each op adds, so that is undone in between. */
static inline uint64_t unscaled(const struct tcore *core, uint64_t span) {
    ratio_t scale = core->warped ? core->warp.scale : RATIO_ONE;
    return scale == RATIO_ONE ? span
           : scale            ? (uint64_t)((unsigned __int128)span * RATIO_ONE / scale)
                              : 0;
}

static inline void hold_front(struct window *window, uint64_t until, enum stall cause) {
    if (until > window->front) {
        window->front = until;
        window->dispatched = 0;
        window->famine = cause;
    }
}

/* The rest are in window_miss.c. In a burst, this brings the line into the L1D, whose way then says
 * when it comes. Returns false if that took no request. */
bool window_miss(struct timing *timing, struct tcore *core, uint64_t line, enum access access,
                 uint64_t cycle);

/* When an access can use a line that comes from another core in cycle `ready`. */
uint64_t window_await(struct window *window, uint64_t line, uint64_t ready, enum access access,
                      uint64_t cycle);

/* Ends the page's walk, which has got as far as `flight`, with its loads. */
struct flight window_walk(struct timing *timing, struct tcore *core, uint64_t page,
                          struct flight flight);

#endif
