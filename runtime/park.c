#include "runtime/park.h"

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
};

void park_prepare(struct thread *self, uintptr_t key) {
    atomic_store(&self->kicked, false);
    atomic_store(&self->awaited, key);
    queues_declare(&engine.schedule.queues, key, 1);
}

void park_finish(struct thread *self, uintptr_t key) {
    queues_declare(&engine.schedule.queues, key, -1);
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
        self->waiting = self->in_program = true;
        status = sys_futex_wait(&self->doorbell, DOORBELL_ASLEEP, nap.ns);
        self->in_program = self->waiting = false;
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

static struct nap plan_nap(struct thread *self, struct watch *watch) {
    const struct actor *actor = &self->actor;
    if (actor->state == ACTOR_HELD) {
        if (!engine.watcher || engine.watcher->actor.state != ACTOR_HELD) {
            engine.watcher = self;
        }
        if (engine.watcher == self) {
            return watchdog_watch(self, watch);
        }
    } else if (actor->wait.deadline < VTIME_NEVER) {
        return (struct nap){.ns = watchdog_keep_time(self, watch)};
    }
    return (struct nap){.ns = VTIME_NEVER};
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
    schedule_publish(&engine.schedule, &self->actor, self->stack.clock, 0);
    schedule_wait(&engine.schedule, &self->actor, &wait, engine_real_ns());
    self->call_blocked = true;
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
        engine.schedule.cause = JOURNAL(self, .type = EVENT_WAKE);
        journal_charge(self, schedule_wake_actor(&engine.schedule, actor, self->stack.clock));
        engine.schedule.cause = 0;
    }
}
