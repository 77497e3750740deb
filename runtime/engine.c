#include "runtime/engine.h"

#include "runtime/aside.h"
#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/park.h"
#include "runtime/spins.h"
#include "runtime/tally.h"
#include "runtime/watchdog.h"

/* A thread that has failed this many tries in a row is polling, and exact order buys nothing. */
enum { POLLING_TRIES = 8 };

struct engine engine;
__thread struct thread *engine_self __attribute__((tls_model("initial-exec")));

__thread int engine_tid __attribute__((tls_model("initial-exec")));

static void resume(struct actor *actor) { engine_ring(thread_of(actor)); }

/* A thread died with the latch. All else in the schedule follows from the actors' own states. */
static void repair(void) {
    schedule_clear(&tree->schedule);
    FOR_EACH_RECORD(thread) { schedule_restore(&tree->schedule, &thread->actor); }
    FOR_EACH_RECORD(thread) { engine_ring(thread); }
    engine_ring_again();
    tree->watcher = NULL;
}

void engine_latch(void) {
    if (__builtin_expect(!engine_tid, 0)) {
        engine_tid = (int)SYS_CALL(SYS_gettid);
    }
    bool intact = latch_take(&tree->latch, engine_tid, engine.spins);
    tree->schedule.resume = resume; /* which has another address in each process */
    if (__builtin_expect(!intact, 0)) {
        repair();
    }
    if (__builtin_expect(tree->aside, 0)) {
        engine.life->live = false;
    }
}

void engine_ring_again(void) {
    FOR_EACH_RECORD(thread) {
        if (thread->napping && atomic_load(&thread->doorbell) == DOORBELL_RUNG) {
            sys_futex_wake(&thread->doorbell);
        }
    }
}

void engine_ring(struct thread *thread) {
    if (atomic_exchange(&thread->doorbell, DOORBELL_RUNG) != DOORBELL_ASLEEP) {
        return;
    }
    if (engine.ring_count < ENGINE_MAX_RINGS) {
        engine.rings[engine.ring_count++] = thread;
    } else {
        sys_futex_wake(&thread->doorbell);
    }
}

/* Someone must watch the laggards while any thread is held. The last in the heap is a good choice:
 * it is far from its turn, so the job seldom changes hands. */
static void appoint_watcher(void) {
    const struct heap *held = &tree->schedule.held;
    if (tree->watcher && tree->watcher->actor.state == ACTOR_HELD) {
        return;
    }
    tree->watcher = NULL;
    if (held->count) {
        tree->watcher =
            thread_of(CONTAINER_OF(held->nodes[held->count - 1], struct actor, by_need));
        tree->watched_at = engine_real_ns();
        engine_ring(tree->watcher);
    }
}

void engine_unlatch(void) {
    if (__builtin_expect(engine.session->fault && !tree->aside, 0)) {
        aside_step();
    }
    tally_idleness();
    appoint_watcher();
    vtime_t release = schedule_next_release(&tree->schedule);
    if (release != atomic_load_explicit(&tree->next_release, memory_order_relaxed)) {
        atomic_store_explicit(&tree->next_release, release, memory_order_relaxed);
    }
    struct thread *rings[ENGINE_MAX_RINGS];
    uint32_t count = engine.ring_count;
    for (uint32_t index = 0; index < count; index++) {
        rings[index] = engine.rings[index];
    }
    engine.ring_count = 0;
    latch_drop(&tree->latch);
    for (uint32_t index = 0; index < count; index++) {
        sys_futex_wake(&rings[index]->doorbell);
    }
}

/* Where the clock stands after a wait that no thread of ours ended. Whatever did end it acted at
 * about the present, unless it is outside the program and keeps real time. */
static vtime_t unexplained_wait_end(struct thread *self, bool timed_by_host) {
    const struct actor *actor = &self->actor;
    const struct cores_view *view = &tree->schedule.cores.at;
    vtime_t computed_ns = vtime_max(0, self->stack.clock - actor->clock);
    vtime_t real_end = vtime_min(actor->blocked_time + self->meter.slept_ns, actor->wait.deadline);
    vtime_t by_host = cores_work_at(view, real_end) + computed_ns;
    if (timed_by_host && actor->wait.kind == WAIT_OUTSIDE) {
        return by_host;
    }
    /* A wait that nobody noticed at the time was short, however far the others have got. */
    return self->call_blocked ? tree->schedule.present : vtime_min(by_host, tree->schedule.present);
}

/* The stamp of whoever ended the wait, if that was one of ours. One that is much older than the
 * present had no effect, since a thread that is woken gets a core within a time slice or two. */
static const struct stamp *recent_stamp(const struct thread *self, uintptr_t key) {
    const struct stamp *stamp = stamps_find(&tree->stamps, key);
    return stamp && stamp->number > self->stamps_seen &&
                   stamp->clock >= tree->schedule.present - SCHEDULE_MIRROR_SLACK_NS
               ? stamp
               : NULL;
}

static void end_unexplained_wait(struct thread *self, bool timed_by_host) {
    struct actor *actor = &self->actor;
    engine_settle();
    const struct stamp *stamp = recent_stamp(self, actor->wait.key);
    if (!stamp && !timed_by_host && actor->wait.kind != WAIT_UNSEEN) {
        stamp = recent_stamp(self, keys_kernel(KEY_SIGNAL, (uint64_t)engine.pid, 0));
    }
    if (actor->state == ACTOR_BLOCKED && stamp) {
        vtime_t computed_ns = vtime_max(0, self->stack.clock - actor->clock);
        tree->schedule.cause = stamp->cause;
        schedule_wake_actor(&tree->schedule, actor, stamp->clock);
        tree->schedule.cause = 0;
        self->stack.clock = actor->clock + computed_ns;
    } else if (actor->state == ACTOR_BLOCKED) {
        vtime_t before_ns = actor->waited_ns;
        schedule_withdraw(&tree->schedule, actor, unexplained_wait_end(self, timed_by_host));
        tally_unexplained_wait(actor->wait.kind, actor->waited_ns - before_ns);
    }
}

void engine_rejoin(struct thread *self, bool timed_by_host) {
    struct schedule *schedule = &tree->schedule;
    struct actor *actor = &self->actor;
    if (actor->state == ACTOR_RUNNING && self->meter.slept_ns && !self->call_blocked) {
        schedule_publish(schedule, actor, self->stack.clock, 0);
        schedule_wait(schedule, actor, watchdog_presumed_wait(self),
                      engine_real_ns() - self->meter.slept_ns);
    }
    if (actor->state == ACTOR_BLOCKED) {
        end_unexplained_wait(self, timed_by_host);
    }
    if (actor->state == ACTOR_LOOSE) {
        watchdog_tighten(self);
    } else if (actor->state != ACTOR_RUNNING) {
        schedule_withdraw(schedule, actor, actor->clock);
    }
    if (self->napping) {
        /* A signal handler has ended the wait, and the sleep must not begin or resume after it. */
        self->wait_serial++;
        atomic_store(&self->doorbell, DOORBELL_RUNG);
    }
    self->waiting = self->call_blocked = self->napping = false;
    self->meter.slept_ns = 0;
    self->stack.clock = vtime_max(self->stack.clock, actor->clock);
    self->stack.waited_ns += actor->waited_ns;
    if (engine.config.records && (actor->waited_ns || actor->cause)) {
        journal_waited(self);
    }
    actor->waited_ns = 0;
    actor->cause = 0;
}

static void publish(struct thread *self) {
    schedule_publish(&tree->schedule, &self->actor, self->stack.clock, self->idle_ns);
    self->idle_ns = 0;
    spins_note_work(self);
}

void engine_lock(struct thread *self) {
    engine_latch();
    engine_rejoin(self, false);
    publish(self);
}

void engine_unlock(struct thread *self) {
    struct schedule *schedule = &tree->schedule;
    bool runs = self->actor.state != ACTOR_BLOCKED && self->actor.state != ACTOR_STALLED;
    if (runs) {
        publish(self);
    }
    engine_settle();
    self->published = self->stack.clock;
    self->visit_at = runs ? self->published + ENGINE_VISIT_NS : 0;
    self->view = schedule->cores.at;
    self->sharing = (struct sharing){
        .lost_ns = thread_lost_ns(self),
        .busy_ns = self->stack.busy_ns,
        .rate = self->view.load > self->view.capacity
                    ? ratio_of(self->view.load - self->view.capacity, self->view.capacity)
                    : 0};
    self->floor = schedule_floor(schedule);
    self->rival_share = cores_rival_share(&schedule->cores.at);
    engine_unlatch();
}

static bool is_ahead(const struct thread *self, vtime_t slack_ns) {
    return self->actor.state == ACTOR_RUNNING && !tree->aside &&
           self->stack.clock - slack_ns > schedule_floor(&tree->schedule);
}

void engine_keep_pace(struct thread *self, vtime_t slack_ns) {
    const struct schedule *schedule = &tree->schedule;
    if (schedule->mirrors) {
        slack_ns += SCHEDULE_MIRROR_SLACK_NS;
    }
    publish(self);
    engine_settle();
    if (is_ahead(self, slack_ns)) {
        watchdog_refresh(self, self->stack.clock - slack_ns);
    }
    while (is_ahead(self, slack_ns)) {
        /* Once held, wait for half the slack back, so that each switch buys a decent run. */
        schedule_hold(&tree->schedule, &self->actor, self->stack.clock - slack_ns / 2);
        park_held(self);
        if (self->actor.forced) {
            self->overdue = true;
            return;
        }
    }
}

uint32_t engine_take_turn(struct thread *self) {
    uint32_t failed_tries = self->failed_tries;
    self->failed_tries = 0;
    engine_keep_pace(self, failed_tries >= POLLING_TRIES ? ENGINE_CLOSE_NS : 0);
    return failed_tries;
}

void engine_take_rough_turn(struct thread *self) {
    self->failed_tries = 0;
    engine_keep_pace(self, schedule_leeway(&tree->schedule, self->stack.clock));
}

void engine_visit(struct thread *self, vtime_t slack_ns) {
    engine_lock(self);
    tally_flush(self);
    aside_check_launcher();
    /* Holding a thread inside a lock or a gate would hold up the very threads that it waits for. */
    bool holds = self->held_count || self->stack.top->limit;
    self->overdue = holds && is_ahead(self, SCHEDULE_SLACK_NS);
    engine_keep_pace(self, holds ? slack_ns + SCHEDULE_SLACK_NS : slack_ns);
    engine_unlock(self);
    self->missed_sample_ns = 0;
    meter_resume(&self->meter);
}

void engine_poll(void) {
    struct thread *self = engine_enter();
    if (self) {
        if (engine_needs_closing(self)) {
            engine_visit(self, ENGINE_CLOSE_NS);
        }
        engine_leave_quickly(self, engine.overheads.resume_ns);
    }
}

void engine_stamp_shared(uintptr_t key, vtime_t clock, uint64_t cause) {
    if (keys_is_shared(key)) {
        stamps_set(&tree->stamps, key, clock, cause);
    }
}

uint32_t engine_wake(struct thread *self, uintptr_t key, uint64_t mask, uint32_t count) {
    struct wakeup wakeup = {.key = key, .mask = mask, .count = count, .at = self->stack.clock};
    if (queues_next(&tree->schedule.queues, key, NULL)) {
        tree->schedule.cause = JOURNAL(self, .type = EVENT_WAKE, .key = key);
        engine_stamp_shared(key, wakeup.at, tree->schedule.cause);
        schedule_wake(&tree->schedule, &wakeup);
        tree->schedule.cause = 0;
    }
    journal_charge(self, wakeup.cost_ns);
    return wakeup.woken;
}

void engine_kick(uintptr_t key, uint32_t count) {
    static _Atomic uint32_t
        cursor; /* a queue of thousands tends to be served in the records' order */
    atomic_thread_fence(memory_order_seq_cst);
    if (!engine.life || !engine.life->owns_records ||
        !queues_maybe_waiting(&tree->schedule.queues, key)) {
        return;
    }
    uint32_t records = tree->record_count;
    for (uint32_t first = cursor, index = first; count && index < first + records; index++) {
        struct thread *thread = &tree->records[index % records];
        if (atomic_load(&thread->awaited) == key && !atomic_exchange(&thread->kicked, true)) {
            atomic_store(&thread->doorbell, DOORBELL_RUNG);
            sys_futex_wake(&thread->doorbell);
            cursor = (index + 1) % records;
            count--;
        }
    }
}

void engine_fault(enum session_fault fault) {
    uint32_t none = FAULT_NONE;
    atomic_compare_exchange_strong(&engine.session->fault, &none, fault);
    if (engine_self) {
        engine_self->visit_at = 0;
    }
}
