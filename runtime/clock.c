#include "runtime/clock.h"

#include "runtime/sampler.h"

#include <sys/prctl.h>

/* The clock whose origin each virtual one shares, plus one. */
static const clockid_t origin_of[TREE_CLOCKS] = {
    [CLOCK_REALTIME] = CLOCK_REALTIME + 1,
    [CLOCK_REALTIME_COARSE] = CLOCK_REALTIME + 1,
    [CLOCK_REALTIME_ALARM] = CLOCK_REALTIME + 1,
    [CLOCK_MONOTONIC] = CLOCK_MONOTONIC + 1,
    [CLOCK_MONOTONIC_COARSE] = CLOCK_MONOTONIC + 1,
    [CLOCK_MONOTONIC_RAW] = CLOCK_MONOTONIC_RAW + 1,
    [CLOCK_BOOTTIME] = CLOCK_BOOTTIME + 1,
    [CLOCK_BOOTTIME_ALARM] = CLOCK_BOOTTIME + 1,
    [CLOCK_TAI] = CLOCK_TAI + 1,
};

bool clock_is_virtual(clockid_t id) { return id >= 0 && id < TREE_CLOCKS && origin_of[id]; }

void clock_start(vtime_t start) {
    vtime_t *origins = tree->clocks.origins;
    for (clockid_t id = 0; id < TREE_CLOCKS; id++) {
        if (origin_of[id] == id + 1) {
            origins[id] = sys_clock_ns(id) - start;
        } else if (origin_of[id]) {
            origins[id] = origins[origin_of[id] - 1];
        }
    }
    clock_reach(start);
}

static vtime_t raise_to(_Atomic vtime_t *value, vtime_t time) {
    vtime_t seen = atomic_load(value);
    while (seen < time && !atomic_compare_exchange_weak(value, &seen, time)) {
    }
    return vtime_max(seen, time);
}

static vtime_t raise_latest(vtime_t time) { return raise_to(&tree->clocks.latest, time); }

void clock_reach(vtime_t deadline) { raise_latest(deadline); }

static vtime_t own_time(const struct thread *self) {
    return cores_time_at(&self->view, self->stack.clock);
}

/* A reading takes about as long as that of a real clock, so it counts as the program's time, and a
 * loop of them must be sampled like any other code. */
static struct thread *enter_to_read(void) {
    uintptr_t caller = engine_self ? engine_self->caller : 0;
    struct thread *self = engine_claim();
    if (self) {
        self->caller = caller; /* a spin may well watch the time */
        self->missed_sample_ns = 0;
        engine_catch_up(self);
    }
    return self;
}

static void leave_after_reading(struct thread *self) {
    if (self->missed_sample_ns) {
        sampler_make_up(self);
    }
    engine_leave_quickly(self, 0);
}

bool clock_read_own_cpu(vtime_t *reading) {
    struct thread *self = enter_to_read();
    if (self) {
        *reading = self->meter.total_ns;
        leave_after_reading(self);
    } else if ((self = engine_self) && self->id && engine_is_live()) {
        /* In a handler that interrupted the runtime, the time must still move. */
        *reading = self->meter.total_ns += engine.overheads.resume_ns + 1;
    } else {
        return false;
    }
    return true;
}

static vtime_t target_now(void) {
    struct thread *self = enter_to_read();
    if (!self) {
        /* Even here the time must move, or a loop that waits for it would never end. */
        raise_latest(engine.session->totals.elapsed_ns);
        return atomic_fetch_add(&tree->clocks.latest, engine.overheads.resume_ns + 1);
    }
    if (self->stack.clock == self->last_reading) {
        /* Likewise under a warp that stops the clock. */
        region_add_busy(&self->stack, engine.overheads.resume_ns + 1);
    }
    self->last_reading = self->stack.clock;
    if (engine_needs_closing(self)) {
        engine_visit(self, ENGINE_CLOSE_NS);
    }
    vtime_t time = raise_latest(own_time(self));
    leave_after_reading(self);
    return time;
}

static vtime_t present_lead_ns(void) {
    const struct session *session = engine.session;
    vtime_t real_ns = sys_clock_ns(CLOCK_MONOTONIC);
    vtime_t idle_ns = session->idle_since_ns ? vtime_max(0, real_ns - session->idle_since_ns) : 0;
    return vtime_max(tree->clocks.latest, session->totals.elapsed_ns + idle_ns) - real_ns;
}

void clock_let_go(void) { tree->clocks.aside_lead_ns = present_lead_ns(); }

vtime_t clock_aside_now(void) {
    /* For a child that left a tree which goes on. */
    static _Atomic vtime_t own_lead_ns;
    if (tree->aside && !own_lead_ns) {
        /* A thread that had yet to notice may have read a later time, and a real sleep counts from
         * that. */
        vtime_t latest = tree->clocks.latest;
        vtime_t real_ns = sys_clock_ns(CLOCK_MONOTONIC);
        return raise_latest(real_ns + raise_to(&tree->clocks.aside_lead_ns, latest - real_ns));
    }
    vtime_t none = 0;
    if (!own_lead_ns) {
        atomic_compare_exchange_strong(&own_lead_ns, &none, present_lead_ns());
    }
    return sys_clock_ns(CLOCK_MONOTONIC) + own_lead_ns;
}

bool clock_read(clockid_t id, vtime_t *reading) {
    if (!engine_self) {
        engine_adopt();
    }
    if (!engine.life) {
        return false;
    }
    vtime_t time = engine.life->live ? target_now() : 0;
    *reading =
        tree->clocks.origins[id] + (engine.life->live && !tree->aside ? time : clock_aside_now());
    return true;
}

/* How far the program's clocks are ahead of the real ones. */
static vtime_t lead_ns(void) {
    vtime_t reading = 0;
    return clock_read(CLOCK_MONOTONIC, &reading) ? reading - sys_clock_ns(CLOCK_MONOTONIC) : 0;
}

const struct timespec *clock_to_real(clockid_t id, const struct timespec *time,
                                     struct timespec *storage) {
    if (!time || !sys_timespec_valid(time) || !clock_is_virtual(id)) {
        return time;
    }
    vtime_t ns = sys_timespec_ns(time);
    if (ns <= 0 || ns >= VTIME_NEVER) {
        return time;
    }
    /* Not zero, which would disarm a timer. */
    *storage = sys_ns_timespec(vtime_max(1, ns - lead_ns()));
    return storage;
}

vtime_t clock_deadline_at(clockid_t id, const struct timespec *time) {
    vtime_t ns = time ? sys_timespec_ns(time) : VTIME_NEVER;
    return ns >= VTIME_NEVER ? VTIME_NEVER : vtime_max(0, ns - tree->clocks.origins[id]);
}

vtime_t clock_deadline_in(const struct thread *self, vtime_t span_ns) {
    /* The span counts from any reading that the thread may have had. */
    vtime_t now = tree->aside ? clock_aside_now() : own_time(self);
    now = vtime_max(now, atomic_load(&tree->clocks.latest));
    return vtime_min(now + span_ns, VTIME_NEVER);
}

vtime_t clock_left_ns(const struct thread *self, vtime_t deadline) {
    return vtime_max(0, deadline - clock_deadline_in(self, 0));
}

vtime_t clock_expiry(struct thread *self, vtime_t deadline) {
    if (deadline >= VTIME_NEVER || deadline <= own_time(self)) {
        return deadline;
    }
    /* A server sets a long timeout on every wait, and the slack it last had will do for those. */
    if (!self->timer_slack_ns || deadline - own_time(self) < NS_PER_SECOND / 10) {
        self->timer_slack_ns = vtime_max(0, SYS_CALL(SYS_prctl, PR_GET_TIMERSLACK));
    }
    return vtime_min(deadline + self->timer_slack_ns, VTIME_NEVER - 1);
}
