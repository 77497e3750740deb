#include "runtime/call.h"

#include "runtime/aims.h"
#include "runtime/aside.h"
#include "runtime/clock.h"
#include "runtime/park.h"
#include "runtime/tally.h"
#include "runtime/timerfds.h"
#include "runtime/watchdog.h"

#include <errno.h>

static void block(struct thread *self, const struct call *call) {
    struct wait wait = call->wait;
    wait.deadline = call->punctual ? wait.deadline : clock_expiry(self, wait.deadline);
    schedule_publish(&tree->schedule, &self->actor, self->stack.clock, 0);
    schedule_wait(&tree->schedule, &self->actor, &wait, engine_real_ns());
    self->stamps_seen = tree->stamps.count;
    self->call_blocked = true;
}

void call_aim(struct thread *self, struct wait *wait) {
    if (engine.aimed[AIM_IO] && (self->wait_aims = aims_of_wait(self))) {
        wait->kind = WAIT_WARPED;
    }
}

void call_will_block(struct thread *self, struct call *call) {
    tally_flush(self);
    block(self, call);
    engine_unlock(self);
}

static void step_out(struct thread *self, const struct wait *wait) {
    self->call = *wait;
    self->call.deadline = VTIME_NEVER;
    if (self->call_blocked) {
        self->visit_at = 0;
    } else {
        self->stamps_seen = tree->stamps.count;
    }
    self->tick_broke_call = false;
    self->waiting = true;
    engine_leave(self);
}

static void step_in(struct thread *self, bool modelled) {
    aside_check_owner(self);
    self->in_program = false;
    atomic_signal_fence(memory_order_seq_cst);
    vtime_t used_ns = meter_read(&self->meter);
    if (!modelled) {
        region_compute(&self->stack, used_ns);
    } else if (!self->call_blocked) {
        self->meter.slept_ns = 0;
    }
}

/* Returns whether the call waited. */
static bool conclude(struct thread *self, bool failed) {
    bool waited = self->call_blocked || self->meter.slept_ns;
    if (waited) {
        bool warped = self->call.kind == WAIT_WARPED;
        vtime_t warped_ns = warped ? aims_shorten(self, self->wait_aims, self->meter.slept_ns) : 0;
        engine_latch();
        /* A signal, like any thread of ours, acts in the present. */
        engine_rejoin(self, !(failed && errno == EINTR));
        if (warped) {
            /* The others stood by, and can still do what they would have done meanwhile. */
            vtime_t now = cores_time_at(&tree->schedule.cores.at, self->stack.clock);
            park_wait(self,
                      &(struct park){.wait = {.kind = WAIT_CHANNEL, .deadline = now + warped_ns},
                                     .punctual = true});
        }
        engine_unlock(self);
    }
    self->waiting = false;
    return waited;
}

/* Returns the next slice, or a negative one if the deadline has passed on the target. */
static vtime_t next_slice(struct thread *self, const struct call *call, struct watch *watch,
                          uint64_t *serial) {
    struct actor *actor = &self->actor;
    engine_latch();
    bool overtaken = self->wait_serial != *serial;
    if (actor->state != ACTOR_BLOCKED && (overtaken || actor->outcome != OUTCOME_TIMED_OUT)) {
        /* Woken in vain, or a signal handler used the runtime. */
        engine_rejoin(self, false);
        block(self, call);
        *serial = ++self->wait_serial;
    }
    engine_settle();
    vtime_t slice_ns = actor->state == ACTOR_BLOCKED ? watchdog_keep_time(self, watch) : 0;
    bool waits = actor->state == ACTOR_BLOCKED && (slice_ns > 0 || !tree->aside);
    engine_unlatch();
    return waits ? vtime_min(slice_ns, CALL_LONGEST_SLICE_NS) : -1;
}

long call_run(struct thread *self, struct call *call) {
    bool timed = call->wait.deadline < VTIME_NEVER;
    struct watch watch = {0};
    uint64_t serial = ++self->wait_serial;
    long result = CALL_TIMED_OUT;
    for (bool expired = false; result == CALL_TIMED_OUT && !expired;) {
        /* Even once the deadline has passed, what is ready takes precedence. */
        vtime_t slice_ns = timed ? next_slice(self, call, &watch, &serial) : 0;
        struct timespec slice = sys_ns_timespec(slice_ns);
        expired = slice_ns < 0;
        if (expired && call->timers) {
            clock_reach(call->wait.deadline);
        }
        timerfds_prepare(self, call->timers);
        step_out(self, &call->wait);
        result = call->attempt(call->context, timed ? &slice : NULL);
        step_in(self, call->modelled);
        if (self->tick_broke_call && result == -1 && errno == EINTR) {
            result = CALL_TIMED_OUT;
        }
    }
    if (call->then) {
        engine_latch();
        call->then(self, call->context, result);
        engine_settle();
        engine_unlatch();
    }
    call->slept = conclude(self, result == -1);
    if (result == CALL_TIMED_OUT) {
        clock_reach(call->wait.deadline);
    }
    return result;
}

struct thread *call_begin(const struct wait *wait) {
    struct thread *self = engine_enter();
    if (self) {
        struct wait outside = {.kind = WAIT_OUTSIDE, .external = true, .cancellable = true};
        if (!wait) {
            call_aim(self, &outside);
        }
        step_out(self, wait ? wait : &outside);
    }
    return self;
}

void call_end(struct thread *self, bool failed) {
    if (self) {
        step_in(self, false);
        conclude(self, failed);
        engine_leave(self);
    }
}

const struct timespec *call_slice_end(clockid_t clock, const struct timespec *slice,
                                      struct timespec *storage) {
    if (!slice) {
        return NULL;
    }
    *storage = sys_ns_timespec(sys_clock_ns(clock) + sys_timespec_ns(slice));
    return storage;
}
