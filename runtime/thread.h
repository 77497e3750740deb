/* The runtime's record of one of the program's threads.
 *
 * Records lie in the tree, and are reused but never unmapped, so a stale pointer to one is safe to
 * read. The owner alone writes the first group of fields; the engine's latch guards the second. */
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
    THREAD_LATENCIES = 1000,
    JOURNAL_SUM_BITS = 6,
    /* Two more slots than the session has regions. */
    REGION_OUTSIDE = SESSION_MAX_REGIONS,
    REGION_SCRATCH,
    REGION_SLOTS,
    /* Sites of frames that no marker opened. */
    SITE_REHEARSAL = SESSION_MAX_SITES,
    SITE_NAMED,     /* through the embedding interface */
    SITE_INHERITED, /* by the parent, before fork */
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
    uintptr_t key; /* unless it took the quick path */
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
    bool started;
    struct hold_sum sums[1 << JOURNAL_SUM_BITS];
};

/* What a thread has yet to add to the session. Large and sparse, so in its process's own memory. */
struct thread_sums {
    struct region_totals totals[REGION_SLOTS];
    struct thread_sums *next_free;
    uint32_t used_count;
    uint32_t latency_count;
    bool has_calls;
    bool is_used[REGION_SLOTS];
    uint16_t used[REGION_SLOTS]; /* the regions with totals here */
    struct latency_note {
        uint16_t region;
        uint16_t bucket;
    } latencies[THREAD_LATENCIES];
    struct call_count calls[1 << THREAD_CALL_BITS];
};

/* The time that a thread has lost by sharing the target's cores: `lost_ns` until it had computed
 * for `busy_ns`, and `rate` of its computing since. */
struct sharing {
    vtime_t lost_ns;
    vtime_t busy_ns;
    ratio_t rate;
};

/* See spins.h. */
struct spin_signs {
    vtime_t yielded_at; /* its computing, after the last sched_yield */
    uint64_t registers; /* a hash, at the last tick */
    uintptr_t place;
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
    vtime_t marked_at[2]; /* when the end of a region, and progress, last went to the session */
    vtime_t idle_ns;      /* booked waits that the schedule has not heard of */
    uintptr_t caller;     /* with `caller_sp`, where it last entered the runtime */
    uintptr_t caller_sp;
    struct meter meter;
    struct thread_sums *sums;
    struct region_totals *totals; /* those of `sums` */
    struct sharing sharing;
    struct region_stack stack;
    struct held_lock held[THREAD_MAX_HELD];
    struct lock_memo memos[1 << THREAD_MEMO_BITS];
    struct cores_view view; /* with `floor` and `rival_share`, as of its last use of the latch */
    vtime_t floor;
    ratio_t rival_share;
    vtime_t last_reading; /* its clock when it last asked the time */
    vtime_t timer_slack_ns;
    uint64_t collisions;
    uint64_t yields;
    uint64_t children_seed;
    uint64_t wait_serial;
    uint64_t stamps_seen; /* their count when its wait began */
    struct wait call;
    struct spin_signs spin;
    vtime_t spun_ns; /* that the recording has not heard of */
    struct ticker ticker;
    struct ticker kernel_ticker;
    vtime_t tick_period_ns;
    uint32_t unsampled_ticks;
    bool restless; /* see sampler.c, as for the next two */
    uint64_t judged_absences;
    vtime_t judged_at_ns;
    volatile vtime_t missed_sample_ns; /* the weight of a tick that found it in the runtime */
    volatile bool tick_broke_call;     /* a late tick made a system call fail with EINTR */
    uintptr_t stack_top;               /* above all its frames; zero if unknown */
    uint64_t wait_aims;                /* the io: targets that the present call is under */
    uint32_t lock_aim_count;
    bool meets_lock; /* the lock that it is about to take was not in its memos */
    int exit_rounds;
    void *(*routine)(void *);
    void *argument;
    struct journal journal;
    struct sampled_kind kinds[THREAD_KINDS];
    struct lock_aims lock_aims[THREAD_MAX_HELD];

    _Alignas(64) struct actor actor;
    _Atomic uint32_t doorbell; /* futex: see enum doorbell */
    _Atomic uintptr_t awaited; /* the key that it waits for, or is about to */
    _Atomic bool kicked;       /* a release of that key bypassed the runtime */
    bool cancel_requested;
    bool napping;      /* asleep on its doorbell */
    bool call_blocked; /* the schedule has heard of the present call's wait */
    vtime_t loosed_at; /* its clock at a schedule break */
    int64_t loosed_at_real;
    _Atomic int tid;
    uintptr_t key; /* of its handle */
    struct process *process;
    struct thread *next_in_process;
    struct thread *previous_in_process;
    struct thread *next_by_handle;
    struct thread *next_free;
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
    struct thread_sums *sums = thread->sums;
    if (__builtin_expect(!sums->is_used[region], 0)) {
        sums->is_used[region] = true;
        sums->used[sums->used_count++] = (uint16_t)region;
    }
    return &sums->totals[region];
}

static inline vtime_t thread_lost_ns(const struct thread *thread) {
    const struct sharing *sharing = &thread->sharing;
    return sharing->lost_ns +
           (__builtin_expect(sharing->rate != 0, 0)
                ? vtime_scale(thread->stack.busy_ns - sharing->busy_ns, sharing->rate)
                : 0);
}

/* How long the thread has lived, in target time. Unlike its clock converted through a view of the
 * cores, this never jumps when the view changes, so it can time a short stretch. */
static inline vtime_t thread_age_ns(const struct thread *thread) {
    return thread->stack.busy_ns + thread->stack.waited_ns + thread_lost_ns(thread);
}

/* The thread waited until `clock`, by a model and not by the schedule. */
static inline void thread_wait_until(struct thread *thread, vtime_t clock) {
    vtime_t span_ns = vtime_max(0, clock - thread->stack.clock);
    thread->stack.clock += span_ns;
    thread->stack.waited_ns += span_ns;
    thread->idle_ns += span_ns;
}

#endif
