/* The runtime's record of one of the program's threads.
 *
 * Records are reused but never unmapped, so a stale pointer to one is safe to read. The owner alone
 * writes the first group of fields; the engine's latch guards the second. */
#ifndef RUNTIME_THREAD_H
#define RUNTIME_THREAD_H

#include "coordinator/actor.h"
#include "coordinator/cores.h"
#include "coordinator/lock.h"
#include "runtime/meter.h"
#include "runtime/ticker.h"

#include <pthread.h>

enum {
    THREAD_MAX_HELD = 32, /* the oldest of more locks held at once goes untimed */
    THREAD_MEMO_BITS = 6,
    THREAD_KINDS = 32,
    THREAD_CALL_BITS = 9,
    JOURNAL_SUM_BITS = 6,
    /* Two more slots than the session has regions. */
    REGION_OUTSIDE = SESSION_MAX_REGIONS,
    REGION_SCRATCH,
    REGION_SLOTS,
    /* Sites of frames that no marker opened. */
    SITE_REHEARSAL = SESSION_MAX_SITES,
    SITE_HOOK,
    SITE_LOCK,
};

enum lock_mode {
    LOCK_ALONE,   /* no other thread seems to use it */
    LOCK_BOOKED,  /* shared, and booked at release */
    LOCK_ORDERED, /* taken and released in virtual order */
};

/* What a thread last learnt about a lock, so that taking it touches no shared record. */
struct lock_memo {
    void *lock;
    struct lock_record *record;
    enum lock_mode mode;
};

struct held_lock {
    struct lock_memo memo;
    vtime_t from;
    vtime_t at; /* as journal_position */
    uint16_t label;
    bool shared;
    bool spins;
    bool waited;
    bool reported; /* to the journal */
};

struct lock_aims {
    const void *lock;
    uint64_t aims;
};

struct hold_sum {
    uint64_t key;
    uint64_t regions;
    vtime_t held_ns;
    vtime_t charged_ns;
    uint32_t count;
    uint16_t label;
    uint8_t flags;
    bool recurs;
};

/* See journal.h. */
struct journal {
    vtime_t remodelled_ns;
    vtime_t unlisted_ns;
    vtime_t summary_from;
    uint64_t summarised; /* the sums in use */
    uint64_t created_by;
    uint32_t waits;
    uint32_t lock_stacks;
    bool signalled;
    struct hold_sum sums[1 << JOURNAL_SUM_BITS];
};

struct thread {
    volatile bool in_program; /* false while in the runtime, which a signal handler must bypass */
    volatile bool waiting;    /* asleep in the runtime, or in a call that `call` describes */
    bool overdue;             /* beyond its slack, and let off until it releases what it holds */
    bool ticker_blocked;      /* the program believes that it has blocked the ticker's signal */
    uint32_t id;
    uint32_t held_count;
    uint32_t failed_tries; /* in a row, with no other ordered event between */
    volatile vtime_t visit_at;
    vtime_t published;
    vtime_t idle_ns;  /* booked waits that the schedule has not heard of */
    uintptr_t caller; /* with `caller_sp`, where it last entered the runtime */
    uintptr_t caller_sp;
    struct meter meter;
    struct region_stack stack;
    struct held_lock held[THREAD_MAX_HELD];
    struct lock_memo memos[1 << THREAD_MEMO_BITS];
    struct cores_view view; /* with `floor` and `rival_share`, as of its last use of the latch */
    vtime_t floor;
    ratio_t rival_share;
    vtime_t last_reading; /* its clock when it last asked the time */
    vtime_t timer_slack_ns;
    uint64_t collisions;
    uint64_t children_seed;
    uint64_t wait_serial;
    struct wait call;
    int call_fd;
    struct ticker ticker;
    struct ticker kernel_ticker;
    vtime_t tick_period_ns;
    uint32_t unsampled_ticks;
    volatile vtime_t missed_sample_ns; /* the weight of a tick that found it in the runtime */
    volatile bool tick_broke_call;     /* a late tick made a system call fail with EINTR */
    uintptr_t stack_top;               /* above all its frames; zero if unknown */
    uint64_t wait_aims;                /* the io: targets that the present call is under */
    uint32_t lock_aim_count;
    bool meets_lock; /* the lock that it is about to take was not in its memos */
    bool has_calls;
    int exit_rounds;
    void *(*routine)(void *);
    void *argument;
    uint32_t used_count;
    uint16_t used[REGION_SLOTS]; /* the regions with totals here */
    bool is_used[REGION_SLOTS];
    struct journal journal;
    struct sampled_kind kinds[THREAD_KINDS];
    struct lock_aims lock_aims[THREAD_MAX_HELD];
    struct call_count calls[1 << THREAD_CALL_BITS];

    _Alignas(64) struct actor actor;
    _Atomic uint32_t doorbell; /* futex: see enum doorbell */
    _Atomic uintptr_t awaited; /* the key that it waits for, or is about to */
    _Atomic bool kicked;       /* a release of that key bypassed the runtime */
    bool cancel_requested;
    bool napping;      /* asleep on its doorbell */
    bool call_blocked; /* the schedule has heard of the present call's wait */
    vtime_t loosed_at; /* its clock at a schedule break */
    _Atomic int tid;
    pthread_t handle;
    struct thread *next_by_handle;
    struct thread *next_free;
    struct thread *next_record;

    struct region_totals totals[REGION_SLOTS];
};

enum doorbell { DOORBELL_QUIET, DOORBELL_ASLEEP, DOORBELL_RUNG };

static inline struct thread *thread_of(struct actor *actor) {
    return CONTAINER_OF(actor, struct thread, actor);
}

/* A cheap name for the call path to the present event, never zero: paths to one call seldom have
 * the same depth. */
static inline uint32_t thread_site(const struct thread *thread) {
    uintptr_t depth = thread->stack_top ? thread->stack_top - thread->caller_sp : 0;
    uint32_t site = (uint32_t)region_mix(thread->caller + (depth << 47));
    return site + !site;
}

static inline struct region_totals *thread_totals(struct thread *thread, uint32_t region) {
    if (__builtin_expect(!thread->is_used[region], 0)) {
        thread->is_used[region] = true;
        thread->used[thread->used_count++] = (uint16_t)region;
    }
    return &thread->totals[region];
}

#endif
