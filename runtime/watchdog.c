#include "runtime/watchdog.h"

#include "runtime/clock.h"
#include "runtime/processes.h"
#include "runtime/spins.h"

enum {
    FIRST_LOOK_NS = 100000,
    LOOK_DOUBLINGS = 5,
    /* A thread that has been woken on the target is given this long to wake on the host too. */
    SURE_WAKE_NS = 10000000,
    BLIND_SLEEP_NS = 50000000, /* without /proc, no CPU time for this long passes for sleep */
    FIRST_PATIENCE_NS = 1000000000,
    LEAST_PATIENCE_NS = 4000000,
};

/* How much CPU time a thread may burn with its clock stopped, while others wait for that clock. */
static vtime_t patience_ns(void) {
    return tree->patience_ns ? tree->patience_ns : FIRST_PATIENCE_NS;
}

const struct wait *watchdog_presumed_wait(const struct thread *thread) {
    static const struct wait unseen = {
        .kind = WAIT_UNSEEN, .deadline = VTIME_NEVER, .external = true};
    return thread->waiting ? &thread->call : &unseen;
}

static bool is_seat(const struct thread *thread) { return thread->process->seat == thread; }

/* Linux shows another process's CPU time only as a whole. */
static bool has_own_clock(const struct thread *thread) {
    return thread->process == engine.process || !thread->process->had_threads;
}

/* Publishes a lower bound on another thread's clock. Returns its CPU time, or failing that its
 * process's; negative if unknown. */
static vtime_t peek(struct thread *thread) {
    struct process *process = thread->process;
    int tid = atomic_load(&thread->tid);
    vtime_t cpu_ns = process == engine.process && !is_seat(thread)
                         ? (tid ? sys_thread_cpu_ns(tid) : 0)
                     : process->pid ? sys_process_cpu_ns(process->pid)
                                    : 0;
    if (is_seat(thread)) {
        if (process->state != PROCESS_FORKING) {
            processes_advance(process, cpu_ns);
        }
        return cpu_ns;
    }
    /* The CPU time is older than the copies below, so any event in between only lowers the bound.
     */
    bool computing = thread->in_program && !thread->waiting && has_own_clock(thread);
    atomic_thread_fence(memory_order_acquire);
    struct meter meter = thread->meter;
    vtime_t clock = thread->stack.clock;
    /* Under a sampled warp, only the next sample will tell what the time since counts for. */
    ratio_t scale = engine.warped && engine.aimed[AIM_SAMPLED] ? 0 : thread->stack.top->scale;
    atomic_thread_fence(memory_order_acquire);
    if (tid && computing && thread->in_program && meter.cycles == thread->meter.cycles) {
        clock +=
            vtime_scale(vtime_max(0, meter_unread_ns(&meter, &engine.meter_host, cpu_ns)), scale);
    }
    /* Only a spinner itself can say how much of its time was waiting. */
    if (clock > thread->actor.clock && !(thread->idle_ns && spins_has_just_yielded(thread))) {
        schedule_publish(&tree->schedule, &thread->actor, clock, 0);
    }
    return cpu_ns;
}

/* Returns the laggard that is still short of `need`, with its CPU time in *cpu_ns; or null. */
static struct thread *refresh(struct thread *self, vtime_t need, vtime_t *cpu_ns) {
    struct thread *thread = NULL;
    for (;;) {
        struct actor *laggard = schedule_laggard(&tree->schedule);
        if (!laggard || laggard == &self->actor || schedule_floor(&tree->schedule) >= need) {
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

/* Whether a thread that is asleep on the host will be so for long. */
static bool may_be_waiting(const struct thread *thread, vtime_t still_ns) {
    /* Resumed, and on its way: from our own sleep, a timed call, or a wake-up that cannot miss. */
    bool sure =
        thread->waiting && thread->call_blocked &&
        (thread->napping || thread->actor.outcome == OUTCOME_TIMED_OUT || !thread->call.external);
    return thread->in_program && !(sure && still_ns < 3 * (vtime_t)SURE_WAKE_NS);
}

static enum sys_state state_of_seat(const struct thread *seat, vtime_t still_ns) {
    const struct process *process = seat->process;
    enum sys_state state = process->pid ? sys_thread_state(process->pid) : SYS_UNKNOWN;
    /* The first thread may be long dead, and another on its way to exec or exit. */
    if (state == SYS_GONE && seat->tid && seat->tid != process->pid) {
        state = sys_thread_state(seat->tid);
    }
    /* A new image sleeps for a moment while it loads. */
    return state == SYS_ASLEEP && still_ns < SURE_WAKE_NS ? SYS_RUNNABLE : state;
}

/* SYS_RUNNABLE for any thread that is worth waiting for, and SYS_STOPPED only for one that is in
 * the runtime, where we cannot say that it waits. */
static enum sys_state state_of(const struct thread *thread, vtime_t still_ns) {
    int tid = atomic_load(&thread->tid);
    enum sys_state state = SYS_RUNNABLE;
    bool may_wait = is_seat(thread) || may_be_waiting(thread, still_ns);
    if (still_ns < FIRST_LOOK_NS) {
        return state;
    }
    if (is_seat(thread)) {
        state = state_of_seat(thread, still_ns);
    } else if (tid && (may_wait || still_ns > SURE_WAKE_NS / 8)) {
        state = sys_thread_state(tid);
    } else if (!tid && still_ns > SURE_WAKE_NS && thread->process != engine.process) {
        /* It has yet to begin, and will not if its process has stopped or died. */
        state = sys_thread_state(thread->process->pid);
        return state == SYS_STOPPED || state == SYS_GONE ? SYS_ASLEEP : SYS_RUNNABLE;
    }
    if (state == SYS_UNKNOWN) {
        state = still_ns > BLIND_SLEEP_NS ? SYS_ASLEEP : SYS_RUNNABLE;
    }
    if (state == SYS_STOPPED && may_wait) {
        state = SYS_ASLEEP;
    }
    return state == SYS_ASLEEP && !may_wait ? SYS_RUNNABLE : state;
}

static void block_sleeper(struct thread *thread, vtime_t cpu_ns, int64_t now) {
    static const struct wait unfollowed = {
        .kind = WAIT_CHANNEL, .deadline = VTIME_NEVER, .external = true};
    vtime_t since = now;
    if (!is_seat(thread) && has_own_clock(thread)) {
        since = vtime_scale((vtime_t)(thread->meter.cycles - engine.start_cycles),
                            engine.meter_host.ns_per_cycle) +
                vtime_max(0, meter_unread_ns(&thread->meter, &engine.meter_host, cpu_ns));
    }
    schedule_wait(&tree->schedule, &thread->actor,
                  is_seat(thread) ? &unfollowed : watchdog_presumed_wait(thread),
                  vtime_min(since, now));
    thread->call_blocked = true;
    /* It is in a signal handler, and must not take this wait for its own when it returns. */
    thread->wait_serial += thread->napping;
    if (thread->napping) {
        sys_futex_wake(&thread->doorbell); /* or whoever rang it has stopped before waking it */
    }
}

static void examine(struct thread *thread, vtime_t cpu_ns) {
    struct suspect *suspect = &tree->suspect;
    struct actor *actor = &thread->actor;
    int64_t now = engine_real_ns();
    vtime_t activity =
        is_seat(thread) || has_own_clock(thread) ? cpu_ns : (vtime_t)thread->meter.cycles;
    /* Observers in different processes may read different clocks. */
    bool fresh = suspect->thread != thread || suspect->observer != engine.process;
    if (fresh || actor->clock > suspect->clock + ENGINE_VISIT_NS) {
        suspect->clock = actor->clock;
        suspect->cpu_at_clock = cpu_ns;
    }
    if (suspect->thread != thread || (!fresh && suspect->activity != activity)) {
        suspect->active_at = now;
    }
    suspect->thread = thread;
    suspect->observer = engine.process;
    suspect->activity = activity;
    enum sys_state state = state_of(thread, now - suspect->active_at);
    if (state == SYS_GONE) {
        processes_bury(thread);
    } else if (state == SYS_ASLEEP) {
        block_sleeper(thread, cpu_ns, now);
    } else if (state == SYS_STOPPED ||
               (cpu_ns - suspect->cpu_at_clock > patience_ns() && !is_seat(thread))) {
        schedule_break(&tree->schedule, actor);
        thread->loosed_at = actor->clock;
        thread->loosed_at_real = now;
    } else {
        return;
    }
    thread->visit_at = 0;
    suspect->thread = NULL;
    engine_settle();
}

void watchdog_tighten(struct thread *self) {
    if (self->stack.clock <= self->loosed_at + ENGINE_VISIT_NS) {
        return;
    }
    /* If it got out as soon as the others moved, it was spinning on them and will do so again. */
    bool was_spinning =
        engine_real_ns() - self->loosed_at_real < patience_ns() / 4 + LEAST_PATIENCE_NS;
    tree->patience_ns = was_spinning ? vtime_max(patience_ns() / 16, LEAST_PATIENCE_NS)
                                     : vtime_min(patience_ns() * 4, FIRST_PATIENCE_NS);
    schedule_withdraw(&tree->schedule, &self->actor, self->stack.clock);
}

static vtime_t next_period(struct watch *watch) {
    uint32_t looks = watch->looks++;
    return (vtime_t)FIRST_LOOK_NS << (looks < LOOK_DOUBLINGS ? looks : LOOK_DOUBLINGS);
}

struct nap watchdog_watch(struct thread *self, struct watch *watch) {
    const struct schedule *schedule = &tree->schedule;
    vtime_t cpu_ns = 0;
    struct thread *laggard = refresh(self, heap_least(&schedule->held), &cpu_ns);
    vtime_t period_ns = next_period(watch);
    if (!laggard) {
        return (struct nap){.ns = period_ns};
    }
    int64_t looked_at = engine_real_ns();
    examine(laggard, cpu_ns);
    bool advancing = watch->looks == 1 || tree->suspect.active_at >= looked_at;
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
    const struct schedule *schedule = &tree->schedule;
    const struct cores_view *view = &schedule->cores.at;
    vtime_t deadline = self->actor.wait.deadline;
    vtime_t least_ns = 0;
    if (tree->aside) {
        return deadline - clock_aside_now();
    }
    if (watch->looks) {
        vtime_t cpu_ns = 0;
        struct thread *laggard = refresh(self, cores_work_at(view, deadline), &cpu_ns);
        if (laggard && (!tree->watcher || engine_real_ns() - tree->watched_at > BLIND_SLEEP_NS)) {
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
