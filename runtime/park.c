#include "runtime/park.h"

#include "runtime/aside.h"
#include "runtime/clock.h"
#include "runtime/journal.h"
#include "runtime/tally.h"
#include "runtime/watchdog.h"

#include <errno.h>

enum {
    FIRST_RECHECK_NS = 8000000,
    LAST_RECHECK_NS = 1000000000,
    /* A sleep this short would mostly be the kernel's timer slack; a spare core spins instead. */
    SPIN_NS = 60000,
    /* A watcher that has not looked for this long may have died with its process. */
    WATCHER_PATIENCE_NS = 100000000,
    HELD_PER_LOOK = 64,
};

void park_prepare(struct thread *self, uintptr_t key) {
    atomic_store(&self->kicked, false);
    atomic_store(&self->awaited, key);
    queues_declare(&tree->schedule.queues, key, 1);
}

void park_finish(struct thread *self, uintptr_t key) {
    queues_declare(&tree->schedule.queues, key, -1);
    atomic_store(&self->awaited, 0);
}

static void spin(struct thread *self, vtime_t span_ns) {
    int64_t end = engine_real_ns() + span_ns;
    while (atomic_load(&self->doorbell) == DOORBELL_QUIET && engine_real_ns() < end) {
        sys_relax();
    }
}

/* Signal handlers may enter the runtime during the sleep, and one may never return. So the thread
 * counts as being in the program, with a visit due that puts its state in order. */
static long nap(struct thread *self, struct nap nap) {
    long status = 0;
    self->call_blocked = self->napping = true;
    self->visit_at = 0;
    engine_unlatch();
    uint32_t quiet = DOORBELL_QUIET;
    if (nap.may_spin && nap.ns <= SPIN_NS) {
        spin(self, nap.ns);
    } else if (!atomic_load(&self->kicked) &&
               atomic_compare_exchange_strong(&self->doorbell, &quiet, DOORBELL_ASLEEP)) {
        /* In this order, or a tick between the two would take it for computing. */
        self->waiting = true;
        self->in_program = true;
        status = sys_futex_wait(&self->doorbell, DOORBELL_ASLEEP, nap.ns);
        aside_check_owner(self);
        self->in_program = false;
        self->waiting = false;
        atomic_store(&self->doorbell, DOORBELL_QUIET);
    }
    engine_latch();
    self->napping = false;
    return status;
}

static bool still_waits(const struct actor *actor) {
    return actor->state == ACTOR_BLOCKED || actor->state == ACTOR_STALLED;
}

static bool is_parked(const struct actor *actor) {
    return still_waits(actor) || actor->state == ACTOR_HELD;
}

/* Once the runtime has stepped aside, gates are open and deadlines pass in real time. */
static struct nap plan_nap_aside(struct actor *actor) {
    vtime_t left_ns =
        actor->wait.deadline < VTIME_NEVER ? actor->wait.deadline - clock_aside_now() : VTIME_NEVER;
    if (left_ns <= 0 || actor->wait.kind == WAIT_GATE) {
        schedule_withdraw(&tree->schedule, actor, actor->clock);
        actor->outcome = left_ns <= 0 ? OUTCOME_TIMED_OUT : OUTCOME_BROKEN;
    }
    return (struct nap){.ns = left_ns};
}

static struct nap plan_nap(struct thread *self, struct watch *watch) {
    const struct actor *actor = &self->actor;
    if (tree->aside) {
        return plan_nap_aside(&self->actor);
    }
    if (actor->state == ACTOR_HELD) {
        if (!tree->watcher || tree->watcher->actor.state != ACTOR_HELD ||
            engine_real_ns() - tree->watched_at > WATCHER_PATIENCE_NS) {
            tree->watcher = self;
        }
        if (tree->watcher == self) {
            tree->watched_at = engine_real_ns();
            return watchdog_watch(self, watch);
        }
        vtime_t look_ns =
            (vtime_t)WATCHER_PATIENCE_NS * (2 + tree->schedule.held.count / HELD_PER_LOOK);
        return (struct nap){.ns = tree->branched ? look_ns : VTIME_NEVER};
    }
    return (struct nap){.ns = actor->wait.deadline < VTIME_NEVER ? watchdog_keep_time(self, watch)
                                                                 : VTIME_NEVER};
}

/* Returns PARK_RETRY when the schedule resumed the thread, or its wait is over for no known reason.
 */
static enum park_result sleep_until_resumed(struct thread *self, const struct park *park) {
    struct actor *actor = &self->actor;
    struct watch watch = {0};
    uint64_t serial = ++self->wait_serial;
    vtime_t recheck_ns = FIRST_RECHECK_NS;
    for (engine_settle(); is_parked(actor); engine_settle()) {
        struct nap plan = plan_nap(self, &watch);
        if (!is_parked(actor)) {
            break;
        }
        bool rechecks = park->has_cause && still_waits(actor);
        if (rechecks) {
            plan.ns = vtime_min(plan.ns, recheck_ns);
        }
        atomic_store(&self->doorbell, DOORBELL_QUIET);
        long status = nap(self, plan);
        bool kicked = atomic_exchange(&self->kicked, false);
        bool overtaken = self->wait_serial != serial;
        if (status == -EINTR && park->interruptible &&
            (still_waits(actor) || overtaken || actor->outcome == OUTCOME_WITHDRAWN)) {
            return PARK_INTERRUPTED;
        }
        if (overtaken || (kicked && still_waits(actor))) {
            return PARK_RETRY;
        }
        if (rechecks && status == -ETIMEDOUT && still_waits(actor)) {
            if (park->has_cause(park->object)) {
                return PARK_RETRY;
            }
            recheck_ns = vtime_min(2 * recheck_ns, LAST_RECHECK_NS);
        }
    }
    return actor->outcome == OUTCOME_TIMED_OUT ? PARK_TIMED_OUT
           : actor->outcome == OUTCOME_BROKEN  ? PARK_BROKEN
                                               : PARK_RETRY;
}

void park_held(struct thread *self) {
    engine.session->totals.holds += !tree->finished;
    sleep_until_resumed(self, &(struct park){0});
    engine_rejoin(self, false);
}

static bool take_cancellation(struct thread *self, const struct wait *wait) {
    bool cancelled = wait->cancellable && self->cancel_requested;
    self->cancel_requested &= !cancelled;
    return cancelled;
}

enum park_result park_wait(struct thread *self, const struct park *park) {
    if (take_cancellation(self, &park->wait)) {
        return PARK_CANCELLED;
    }
    struct wait wait = park->wait;
    wait.parked = true;
    wait.deadline = park->punctual ? wait.deadline : clock_expiry(self, wait.deadline);
    tally_flush(self);
    schedule_publish(&tree->schedule, &self->actor, self->stack.clock, 0);
    schedule_wait(&tree->schedule, &self->actor, &wait, engine_real_ns());
    self->call_blocked = true;
    self->stamps_seen = tree->stamps.count;
    enum park_result result = sleep_until_resumed(self, park);
    engine_rejoin(self, false);
    if (result == PARK_TIMED_OUT) {
        clock_reach(park->wait.deadline);
    }
    return result == PARK_RETRY && take_cancellation(self, &wait) ? PARK_CANCELLED : result;
}

void park_cancel(struct thread *self, struct thread *target) {
    struct actor *actor = &target->actor;
    target->cancel_requested = true;
    if (actor->state == ACTOR_BLOCKED && actor->wait.cancellable) {
        tree->schedule.cause = JOURNAL(self, .type = EVENT_WAKE);
        journal_charge(self, schedule_wake_actor(&tree->schedule, actor, self->stack.clock));
        tree->schedule.cause = 0;
    }
}
