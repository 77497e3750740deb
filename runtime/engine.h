/* The live engine: the way into and out of the runtime, and the latch around the coordinator.
 *
 * Rules for all code in runtime/ and preload/, which lives in someone else's process:
 *  - Be valid before any constructor has run. Never call malloc.
 *  - Between engine_enter and engine_leave, call libc only for the operation being wrapped. Use
 *    sys.h for the rest; it leaves errno alone, and so do we.
 *  - Use no floating point or vector registers: they are live under a marker.
 *  - A null from engine_enter means "step aside": do what the program asked, natively. That happens
 *    after a fault, in threads past their end, and in a handler that interrupted the runtime.
 *  - A signal handler may end any wait. Every caller of a wait tries again. */
#ifndef RUNTIME_ENGINE_H
#define RUNTIME_ENGINE_H

#include "runtime/tree.h"

enum {
    ENGINE_VISIT_NS = SCHEDULE_SLACK_NS / 4, /* a thread with events reports this often */
    /* The slack of a thread that polls or reads the time, whose next act depends on the others. */
    ENGINE_CLOSE_NS = SCHEDULE_SLACK_NS / 20,
    ENGINE_MAX_RINGS = 16,
};

/* On a page that the kernel clears in a forked child. */
struct life {
    volatile bool live;
    volatile bool owns_records; /* its threads' records are its own, and not its parent's */
};

/* One process's part. The rest is in the tree. */
struct engine {
    /* Set at start-up. */
    struct life *life;
    struct session *session;
    struct process *process;
    struct session_config config;
    struct meter_host meter_host;
    struct overheads overheads;
    bool warped;
    bool paces;         /* threads may drift apart faster than the kernel's tick would notice */
    bool watches_locks; /* for a recording or a target, so that none takes the quick path */
    uint64_t aimed[AIM_KINDS]; /* sets of aims */
    struct aim aims[AIMS_MOST];
    int pid;
    int spins;          /* before sleeping on a latch */
    uintptr_t key_bits; /* see keys.h */
    uint64_t start_cycles;
    struct region regions[REGION_SLOTS];

    /* Guarded by the latch. */
    _Alignas(64) struct thread *rings[ENGINE_MAX_RINGS];
    uint32_t ring_count;

    _Alignas(SYS_PAGE_SIZE) struct lock_table locks;
};

extern struct engine engine __attribute__((visibility("hidden")));
extern __thread struct thread *engine_self
    __attribute__((visibility("hidden"), tls_model("initial-exec")));

extern __thread int engine_tid __attribute__((visibility("hidden"), tls_model("initial-exec")));

/* Starts the runtime if need be, and takes on a thread that we did not see created. */
struct thread *engine_adopt(void);

static inline bool engine_is_live(void) { return engine.life && engine.life->live; }

static inline int64_t engine_real_ns(void) {
    return vtime_scale((vtime_t)(sys_cycles() - engine.start_cycles),
                       engine.meter_host.ns_per_cycle);
}

/* Enters the runtime without reading the meter. engine_catch_up must follow. */
__attribute__((always_inline)) static inline struct thread *engine_claim(void) {
    struct thread *self = engine_self;
    if (__builtin_expect(!self, 0) && !(self = engine_adopt())) {
        return NULL;
    }
    if (__builtin_expect(!self->in_program || !engine.life->live, 0)) {
        return NULL;
    }
    self->in_program = false;
    atomic_signal_fence(memory_order_seq_cst);
    self->caller = (uintptr_t)__builtin_return_address(0);
    self->caller_sp = (uintptr_t)__builtin_dwarf_cfa();
    return self;
}

/* Reports the thread's clock, and waits if it is more than `slack_ns` ahead. */
void engine_visit(struct thread *self, vtime_t slack_ns);

/* Brings the thread's clock up to now. */
static inline void engine_catch_up(struct thread *self) {
    region_compute(&self->stack, meter_read(&self->meter));
    vtime_t clock = self->stack.clock;
    vtime_t release = atomic_load_explicit(&tree->next_release, memory_order_relaxed);
    if (__builtin_expect(clock >= self->visit_at || self->meter.slept_ns ||
                             (clock >= release && self->published < release),
                         0)) {
        engine_visit(self, SCHEDULE_SLACK_NS);
    }
}

__attribute__((always_inline)) static inline struct thread *engine_enter(void) {
    struct thread *self = engine_claim();
    if (self) {
        engine_catch_up(self);
    }
    return self;
}

/* Leaves after a path of known cost, which saves reading the time again. */
static inline void engine_leave_quickly(struct thread *self, vtime_t overhead_ns) {
    self->meter.owed_ns += overhead_ns;
    atomic_signal_fence(memory_order_seq_cst);
    self->in_program = true;
}

/* In aims.c: a synchronisation event divides the code that sampled warps apply to. */
void aims_begin_stretch(struct thread *self);

/* Leaves, and none of the time in the runtime counts. */
static inline void engine_leave(struct thread *self) {
    if (engine.aimed[AIM_SAMPLED]) {
        aims_begin_stretch(self);
    }
    meter_resume(&self->meter);
    engine_leave_quickly(self, engine.overheads.resume_ns);
}

/* From outside the runtime: an event with no meaning but to check the thread's slack. */
static inline void engine_touch(void) {
    struct thread *self = engine_enter();
    if (self) {
        engine_leave_quickly(self, 0);
    }
}

/* Whether a thread whose next act depends on the others may be too far ahead of them. */
static inline bool engine_needs_closing(const struct thread *self) {
    return self->stack.clock - self->floor > ENGINE_CLOSE_NS && !engine.config.mirrors;
}

/* From outside the runtime: the thread is about to look at what the others have done. */
void engine_poll(void);

/* Takes the latch and tells the schedule where the thread is. */
void engine_lock(struct thread *self);
void engine_unlock(struct thread *self);

/* The latch alone, for a thread whose state in the schedule must stay as it is. */
void engine_latch(void);
void engine_unlatch(void);

/* The rest need the latch. */

static inline void engine_settle(void) {
    if (tree->aside) {
        schedule_release_held(&tree->schedule);
    } else {
        schedule_settle(&tree->schedule, engine_real_ns());
    }
}

/* Ends a wait that the schedule did not end, and takes over the clock that the schedule gives.
 * `timed_by_host` allows an outside wait its real length; otherwise it lasts until the present. */
void engine_rejoin(struct thread *self, bool timed_by_host);

/* Waits until no thread is more than `slack_ns` behind this one. */
void engine_keep_pace(struct thread *self, vtime_t slack_ns);

/* Waits until no other thread could act earlier. Returns how many tries in a row had failed before
 * this event; a caller whose own try fails stores one more than that in `failed_tries`. */
uint32_t engine_take_turn(struct thread *self);

/* The same within the schedule's leeway, for events under a lock that will notice a misorder. */
void engine_take_rough_turn(struct thread *self);

/* Wakes up to `count` waiters at this thread's clock, and charges it for that. Returns how many. */
uint32_t engine_wake(struct thread *self, uintptr_t key, uint64_t mask, uint32_t count);

/* At a release. The kernel chooses who gets an object that processes share, and may not choose as
 * we do. */
void engine_stamp_shared(uintptr_t key, vtime_t clock, uint64_t cause);

/* Makes a sleeping thread look at its state again, once the latch is dropped. */
void engine_ring(struct thread *thread);

/* After a thread has died or stopped: it may have rung others and not yet woken them. */
void engine_ring_again(void);

/* For a release that had to step aside; needs no latch. Makes up to `count` of the key's waiters
 * try again. */
void engine_kick(uintptr_t key, uint32_t count);

/* Marks the execution's figures as unusable, and has the runtime step aside. Any thread, at any
 * time. */
void engine_fault(enum session_fault fault);

#endif
