#include "runtime/watchdog.h"

enum {
    FIRST_LOOK_NS = 100000,
    LOOK_DOUBLINGS = 5,
    /* A thread that has been woken on the target is given this long to wake on the host too. */
    SURE_WAKE_NS = 10000000,
    BLIND_SLEEP_NS = 50000000, /* without /proc, no CPU time for this long passes for sleep */
    FIRST_PATIENCE_NS = 1000000000,
    LEAST_PATIENCE_NS = 4000000,
};

/* The laggard under suspicion. */
static struct {
    struct thread *thread;
    vtime_t cpu_ns;
    int64_t cpu_seen_at; /* real time */
    vtime_t clock;
    vtime_t cpu_at_clock;
} suspect;

/* How much CPU time a thread may burn with its clock stopped, while others wait for that clock. */
static vtime_t patience_ns = FIRST_PATIENCE_NS;
static int64_t loosed_at_real;

const struct wait *watchdog_presumed_wait(const struct thread *thread) {
    static const struct wait unseen = {
        .kind = WAIT_UNSEEN, .deadline = VTIME_NEVER, .external = true};
    return thread->waiting ? &thread->call : &unseen;
}

/* Publishes a lower bound on another thread's clock. Returns its CPU time, negative if unknown. */
static vtime_t peek(struct thread *thread) {
    int tid = atomic_load(&thread->tid);
    vtime_t cpu_ns = tid ? sys_thread_cpu_ns(tid) : 0;
    /* The CPU time is older than the copies below, so any event in between only lowers the bound.
     */
    bool computing = thread->in_program && !thread->waiting;
    atomic_thread_fence(memory_order_acquire);
    struct meter meter = thread->meter;
    vtime_t clock = thread->stack.clock;
    /* Under a sampled warp, only the next sample will tell what the time since counts for. */
    ratio_t scale = engine.warped && engine.aimed[AIM_SAMPLED] ? 0 : thread->stack.top->scale;
    atomic_thread_fence(memory_order_acquire);
    if (tid && computing && thread->in_program && meter.cycles == thread->meter.cycles) {
        clock += vtime_scale(vtime_max(0, meter_unread_ns(&meter, cpu_ns)), scale);
    }
    if (clock > thread->actor.clock) {
        schedule_publish(&engine.schedule, &thread->actor, clock, 0);
    }
    return cpu_ns;
}

/* Returns the laggard that is still short of `need`, with its CPU time in *cpu_ns; or null. */
static struct thread *refresh(struct thread *self, vtime_t need, vtime_t *cpu_ns) {
    struct thread *thread = NULL;
    for (;;) {
        struct actor *laggard = schedule_laggard(&engine.schedule);
        if (!laggard || laggard == &self->actor || schedule_floor(&engine.schedule) >= need) {
            return NULL;
        }
        if (thread_of(laggard) == thread) {
            return thread;
        }
        thread = thread_of(laggard);
        bool was_short = laggard->clock < need;
        *cpu_ns = peek(thread);
        if (!was_short || laggard->clock < need) {
            return thread;
        }
        engine_settle();
    }
}

void watchdog_refresh(struct thread *self, vtime_t need) {
    vtime_t cpu_ns = 0;
    refresh(self, need, &cpu_ns);
}

static bool is_asleep(const struct thread *thread, vtime_t still_ns) {
    if (!thread->in_program || !atomic_load(&thread->tid) || still_ns < FIRST_LOOK_NS) {
        return false;
    }
    if (thread->waiting && thread->call_blocked) {
        /* Resumed, and on its way: from our own sleep, a timed call, or a wake-up that cannot miss.
         */
        bool sure =
            thread->napping || thread->actor.outcome == OUTCOME_TIMED_OUT || !thread->call.external;
        if (sure && still_ns < 3 * (vtime_t)SURE_WAKE_NS) {
            return false;
        }
    }
    int asleep = sys_thread_asleep(atomic_load(&thread->tid));
    return asleep < 0 ? still_ns > BLIND_SLEEP_NS : asleep;
}

static void examine(struct thread *thread, vtime_t cpu_ns) {
    struct actor *actor = &thread->actor;
    int64_t now = engine_real_ns();
    if (suspect.thread != thread || actor->clock > suspect.clock + ENGINE_VISIT_NS) {
        suspect.clock = actor->clock;
        suspect.cpu_at_clock = cpu_ns;
    }
    if (suspect.thread != thread || suspect.cpu_ns != cpu_ns) {
        suspect.thread = thread;
        suspect.cpu_ns = cpu_ns;
        suspect.cpu_seen_at = now;
    }
    if (is_asleep(thread, now - suspect.cpu_seen_at)) {
        vtime_t last_event_ns = vtime_scale((vtime_t)(thread->meter.cycles - engine.start_cycles),
                                            engine.meter_host.ns_per_cycle);
        vtime_t since = last_event_ns + vtime_max(0, meter_unread_ns(&thread->meter, cpu_ns));
        schedule_wait(&engine.schedule, actor, watchdog_presumed_wait(thread),
                      vtime_min(since, now));
        thread->call_blocked = true;
        /* It is in a signal handler, and must not take this wait for its own when it returns. */
        thread->wait_serial += thread->napping;
    } else if (cpu_ns - suspect.cpu_at_clock > patience_ns) {
        schedule_break(&engine.schedule, actor);
        thread->loosed_at = actor->clock;
        loosed_at_real = now;
    } else {
        return;
    }
    thread->visit_at = 0;
    suspect.thread = NULL;
    engine_settle();
}

void watchdog_tighten(struct thread *self) {
    if (self->stack.clock <= self->loosed_at + ENGINE_VISIT_NS) {
        return;
    }
    /* If it got out as soon as the others moved, it was spinning on them and will do so again. */
    bool was_spinning = engine_real_ns() - loosed_at_real < patience_ns / 4 + LEAST_PATIENCE_NS;
    patience_ns = was_spinning ? vtime_max(patience_ns / 16, LEAST_PATIENCE_NS)
                               : vtime_min(patience_ns * 4, FIRST_PATIENCE_NS);
    schedule_withdraw(&engine.schedule, &self->actor, self->stack.clock);
}

static vtime_t next_period(struct watch *watch) {
    uint32_t looks = watch->looks++;
    return (vtime_t)FIRST_LOOK_NS << (looks < LOOK_DOUBLINGS ? looks : LOOK_DOUBLINGS);
}

struct nap watchdog_watch(struct thread *self, struct watch *watch) {
    const struct schedule *schedule = &engine.schedule;
    vtime_t cpu_ns = 0;
    struct thread *laggard = refresh(self, heap_least(&schedule->held), &cpu_ns);
    vtime_t period_ns = next_period(watch);
    if (!laggard) {
        return (struct nap){.ns = period_ns};
    }
    bool advancing = watch->looks == 1 || suspect.thread != laggard || suspect.cpu_ns != cpu_ns;
    examine(laggard, cpu_ns);
    vtime_t behind_ns = heap_least(&schedule->held) - laggard->actor.clock;
    if (schedule->running >= engine.config.host_cores) {
        /* Looking would take a core from a laggard. They report by themselves, unless asleep. */
        return (struct nap){.ns = laggard->waiting ? period_ns : 16 * period_ns};
    }
    if (advancing && behind_ns > 0 && behind_ns < VTIME_NEVER / 2) {
        /* A core is idle until the laggard catches up, so be back just then. */
        vtime_t wait_ns = vtime_max(behind_ns, watch->looks > LOOK_DOUBLINGS ? period_ns / 16 : 0);
        return (struct nap){.ns = vtime_min(wait_ns, 16 * period_ns), .may_spin = true};
    }
    return (struct nap){.ns = period_ns};
}

vtime_t watchdog_keep_time(struct thread *self, struct watch *watch) {
    const struct schedule *schedule = &engine.schedule;
    const struct cores_view *view = &schedule->cores.at;
    vtime_t deadline = self->actor.wait.deadline;
    vtime_t least_ns = 0;
    if (watch->looks) {
        vtime_t cpu_ns = 0;
        struct thread *laggard = refresh(self, cores_work_at(view, deadline), &cpu_ns);
        if (laggard && !engine.watcher) {
            examine(laggard, cpu_ns);
        }
        engine_settle();
        /* While others run, they fire the timer as they pass it. */
        least_ns = schedule->running ? next_period(watch) : 0;
    } else {
        watch->looks = 1;
    }
    /* The host adds its own timer slack, which the deadline already includes. */
    vtime_t left_ns = deadline - cores_time_at(view, schedule->present);
    return vtime_max(vtime_max(left_ns - self->timer_slack_ns, left_ns / 2), least_ns);
}
