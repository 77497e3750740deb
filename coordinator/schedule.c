#include "coordinator/schedule.h"

#define ACTOR_OF(node, member) CONTAINER_OF(node, struct actor, member)

void schedule_init(struct schedule *schedule, uint32_t cores, const struct costs *costs,
                   vtime_t start, void (*resume)(struct actor *actor)) {
    schedule->costs = costs;
    schedule->resume = resume;
    schedule->present = schedule->credited_to = start;
    schedule->active.nodes = schedule->storage[0];
    schedule->stalled.nodes = schedule->storage[1];
    schedule->held.nodes = schedule->storage[2];
    schedule->timers.nodes = schedule->storage[3];
    cores_init(&schedule->cores, cores, start);
}

static bool is_host_lock(enum wait_kind kind) {
    return kind == WAIT_HOST_LOCK || kind == WAIT_HOST_SPIN;
}

static bool is_waiting(enum actor_state state) {
    return state == ACTOR_STALLED || state == ACTOR_BLOCKED;
}

static bool is_runnable(enum actor_state state) {
    return state != ACTOR_GONE && state != ACTOR_BLOCKED;
}

/* Adds the actor's state to the counts, or with a `sign` of -1 takes it off. */
static void count(struct schedule *schedule, const struct actor *actor, int sign) {
    bool external =
        actor->state == ACTOR_LOOSE || (is_waiting(actor->state) && actor->wait.external);
    schedule->running += sign * (actor->state == ACTOR_RUNNING);
    schedule->external += sign * external;
    schedule->host_locked +=
        sign * (actor->state == ACTOR_STALLED && is_host_lock(actor->wait.kind));
}

/* Every change of state goes through here, which keeps heaps, queues, counts and load in step. */
static void become(struct schedule *schedule, struct actor *actor, enum actor_state state) {
    enum actor_state old = actor->state;
    count(schedule, actor, -1);
    heap_remove(old == ACTOR_STALLED ? &schedule->stalled : &schedule->active, &actor->by_clock);
    heap_remove(&schedule->held, &actor->by_need);
    if (is_waiting(old) && !is_waiting(state)) {
        heap_remove(&schedule->timers, &actor->by_deadline);
        if (actor->wait.key) {
            queues_remove(&schedule->queues, actor);
        }
    }
    if (is_runnable(old) != is_runnable(state)) {
        cores_change(&schedule->cores, actor->clock,
                     is_runnable(state) ? CORES_THREAD_LOAD : -CORES_THREAD_LOAD);
        actor->loaded_until = actor->clock;
    }

    actor->state = state;
    count(schedule, actor, 1);
    if (state == ACTOR_RUNNING || state == ACTOR_HELD) {
        heap_set(&schedule->active, &actor->by_clock, actor->clock);
    } else if (state == ACTOR_STALLED) {
        heap_set(&schedule->stalled, &actor->by_clock, actor->clock);
    }
    if (is_waiting(state) && !is_waiting(old)) {
        if (actor->wait.deadline < VTIME_NEVER) {
            heap_set(&schedule->timers, &actor->by_deadline, actor->wait.deadline);
        }
        if (actor->wait.key) {
            queues_add(&schedule->queues, actor);
        }
    }
}

static void release(struct schedule *schedule, struct actor *actor) {
    become(schedule, actor, ACTOR_RUNNING);
    schedule->resume(actor);
}

static void stop(struct schedule *schedule, struct actor *actor, enum actor_state state,
                 int64_t real_ns) {
    become(schedule, actor, state);
    schedule->quiet_since = vtime_max(schedule->quiet_since, real_ns);
    if (!schedule->active.count) {
        schedule->present = vtime_max(schedule->present, actor->clock);
    }
}

void schedule_add(struct schedule *schedule, struct actor *actor, vtime_t clock) {
    *actor = (struct actor){.clock = clock};
    become(schedule, actor, ACTOR_RUNNING);
}

void schedule_remove(struct schedule *schedule, struct actor *actor, int64_t real_ns) {
    stop(schedule, actor, ACTOR_GONE, real_ns);
}

void schedule_publish(struct schedule *schedule, struct actor *actor, vtime_t clock,
                      vtime_t idle_ns) {
    actor->clock = vtime_max(actor->clock, clock);
    if (idle_ns > 0) {
        /* Spread evenly: bunched, the waits of all threads would coincide, and so would their work.
         */
        vtime_t from = vtime_max(actor->loaded_until, schedule->cores.at.work);
        vtime_t span = actor->clock - from;
        int64_t relief = span > 0 ? vtime_min(idle_ns, span) * CORES_THREAD_LOAD / span : 0;
        cores_change(&schedule->cores, from, -relief);
        cores_change(&schedule->cores, actor->clock, relief);
    }
    actor->loaded_until = actor->clock;
    if (actor->state == ACTOR_RUNNING) {
        heap_set(&schedule->active, &actor->by_clock, actor->clock);
    }
}

vtime_t schedule_next_release(const struct schedule *schedule) {
    /* With no host core to spare, releasing a held actor before one stops only adds a switch. */
    bool crowded = schedule->host_cores && schedule->running >= schedule->host_cores;
    return vtime_min(crowded ? VTIME_NEVER : heap_least(&schedule->held),
                     cores_work_at(&schedule->cores.at, heap_least(&schedule->timers)));
}

static vtime_t credit(const struct schedule *schedule) {
    vtime_t earned_ns = (schedule->present - schedule->credited_to) / SCHEDULE_ERROR_ONE_IN;
    return vtime_min(schedule->credit_ns + earned_ns, SCHEDULE_SLACK_NS);
}

vtime_t schedule_leeway(const struct schedule *schedule, vtime_t clock) {
    if (schedule->mirrors) {
        return SCHEDULE_MIRROR_SLACK_NS;
    }
    /* Among many threads, another takes the core of one that is held. And a timeout that is due
     * comes first, since nothing would notice if it were overtaken. */
    if (schedule->host_cores < 2 || schedule->active.count > 2 * schedule->host_cores ||
        cores_work_at(&schedule->cores.at, heap_least(&schedule->timers)) <= clock) {
        return 0;
    }
    /* All or nothing. A misorder also skips a sleep and a wake-up, whose cost nothing measures, so
     * a few large ones are better than many small ones. */
    return credit(schedule) >= SCHEDULE_SLACK_NS / 2 ? SCHEDULE_SLACK_NS : 0;
}

void schedule_misorder(struct schedule *schedule, vtime_t error_ns) {
    vtime_t mean_ns = error_ns / vtime_max(1, schedule->active.count);
    schedule->credit_ns = credit(schedule) - vtime_min(mean_ns, SCHEDULE_SLACK_NS);
    schedule->credited_to = schedule->present;
}

void schedule_hold(struct schedule *schedule, struct actor *actor, vtime_t need) {
    actor->forced = false;
    become(schedule, actor, ACTOR_HELD);
    heap_set(&schedule->held, &actor->by_need, need);
}

void schedule_wait(struct schedule *schedule, struct actor *actor, const struct wait *wait,
                   int64_t real_ns) {
    actor->wait = *wait;
    actor->blocked_time = cores_time_at(&schedule->cores.at, actor->clock);
    stop(schedule, actor, wait->kind >= WAIT_HOST_LOCK ? ACTOR_STALLED : ACTOR_BLOCKED, real_ns);
}

static void end_wait_at(struct schedule *schedule, struct actor *actor, vtime_t clock) {
    if (actor->state == ACTOR_BLOCKED && clock > actor->clock) {
        actor->waited_ns +=
            vtime_max(0, cores_time_at(&schedule->cores.at, clock) - actor->blocked_time);
    }
    actor->clock = vtime_max(actor->clock, clock);
}

/* `earlier` counts the actors that this same wake-up has already given a core. */
static vtime_t wake(struct schedule *schedule, struct actor *actor, vtime_t at, uint32_t earlier) {
    const struct costs *costs = schedule->costs;
    struct cores *cores = &schedule->cores;
    enum wait_kind kind = actor->wait.kind;
    bool in_cpu_time = kind == WAIT_CHANNEL || kind == WAIT_OUTSIDE;
    bool core_free =
        cores->at.load + (int64_t)(earlier + 1) * CORES_THREAD_LOAD <= cores->at.capacity;
    struct wake_cost cost = {0};
    vtime_t switch_ns = 0;
    if (kind == WAIT_SPIN) {
        cost.latency_ns = costs->line_ns;
    } else if (core_free) {
        cost = costs_wake(costs, at - actor->clock);
    } else if (kind == WAIT_LOCK) {
        switch_ns = vtime_scale(costs->switch_ns, cores_rival_share(&cores->at));
    } else if (!in_cpu_time) {
        switch_ns = costs->switch_ns;
    }
    actor->cause = schedule->cause;
    end_wait_at(schedule, actor, at + cost.latency_ns);
    become(schedule, actor, ACTOR_RUNNING);
    schedule_publish(schedule, actor, actor->clock + switch_ns, 0);
    if (actor->wait.parked) {
        /* Its next act is to try again, in order. Resuming it sooner would waste a switch. */
        schedule_hold(schedule, actor, actor->clock - schedule_leeway(schedule, actor->clock));
    }
    return in_cpu_time ? 0 : cost.waker_ns;
}

vtime_t schedule_wake_actor(struct schedule *schedule, struct actor *actor, vtime_t at) {
    actor->outcome = OUTCOME_WOKEN;
    return wake(schedule, actor, at, 0);
}

void schedule_wake(struct schedule *schedule, struct wakeup *wakeup) {
    uint32_t left = wakeup->count;
    struct actor *next = queues_next(&schedule->queues, wakeup->key, NULL);
    while (next && left) {
        struct actor *actor = next;
        next = queues_next(&schedule->queues, wakeup->key, actor);
        if (wakeup->mask && actor->wait.mask && !(wakeup->mask & actor->wait.mask)) {
            continue;
        }
        left--;
        actor->outcome = OUTCOME_WOKEN;
        if (actor->state == ACTOR_STALLED || wakeup->costless) {
            release(schedule, actor);
            continue;
        }
        /* One system call wakes them all, one after another. */
        vtime_t cost_ns = wake(schedule, actor, wakeup->at + wakeup->cost_ns, wakeup->woken);
        vtime_t shared_ns = wakeup->woken++ ? schedule->costs->syscall_ns : 0;
        wakeup->cost_ns += vtime_max(0, cost_ns - shared_ns);
    }
}

void schedule_withdraw(struct schedule *schedule, struct actor *actor, vtime_t clock) {
    if (is_waiting(actor->state)) {
        actor->outcome = OUTCOME_WITHDRAWN;
    }
    end_wait_at(schedule, actor, clock);
    become(schedule, actor, ACTOR_RUNNING);
}

void schedule_break(struct schedule *schedule, struct actor *actor) {
    schedule->breaks++;
    if (actor->state == ACTOR_STALLED) {
        actor->outcome = OUTCOME_BROKEN;
        release(schedule, actor);
    } else {
        become(schedule, actor, ACTOR_LOOSE);
    }
}

void schedule_release_held(struct schedule *schedule) {
    while (schedule->held.count) {
        struct actor *actor = ACTOR_OF(heap_top(&schedule->held), by_need);
        actor->forced = true;
        release(schedule, actor);
    }
}

void schedule_clear(struct schedule *schedule) {
    schedule->active.count = schedule->stalled.count = 0;
    schedule->held.count = schedule->timers.count = 0;
    schedule->running = schedule->external = schedule->host_locked = 0;
    schedule->cause = 0;
    queues_clear(&schedule->queues);
    cores_clear(&schedule->cores);
}

void schedule_restore(struct schedule *schedule, struct actor *actor) {
    enum actor_state state = actor->state;
    actor->by_clock.place = actor->by_need.place = actor->by_deadline.place = 0;
    actor->state = ACTOR_GONE;
    become(schedule, actor, state);
    if (state == ACTOR_HELD) {
        heap_set(&schedule->held, &actor->by_need, vtime_min(actor->by_need.key, actor->clock));
    }
}

static void advance(struct schedule *schedule, int64_t real_ns) {
    struct cores *cores = &schedule->cores;
    if (!schedule->active.count) {
        vtime_t due = cores_work_at(&cores->at, heap_least(&schedule->timers));
        vtime_t reached = schedule->present + vtime_max(0, real_ns - schedule->quiet_since);
        schedule->present = vtime_max(schedule->present, vtime_min(reached, due));
        schedule->quiet_since = real_ns;
    }
    for (;;) {
        vtime_t reached =
            schedule->active.count ? heap_least(&schedule->active) : schedule->present;
        vtime_t deadline = heap_least(&schedule->timers);
        cores_advance(cores, vtime_min(reached, heap_least(&schedule->stalled)), deadline);
        vtime_t due = cores_work_at(&cores->at, deadline);
        if (due > reached) {
            schedule->present = vtime_max(schedule->present, reached);
            return;
        }
        struct actor *actor = ACTOR_OF(heap_top(&schedule->timers), by_deadline);
        actor->outcome = OUTCOME_TIMED_OUT;
        wake(schedule, actor, due, 0);
    }
}

static void release_due(struct schedule *schedule) {
    while (schedule->held.count && heap_least(&schedule->held) <= schedule_floor(schedule)) {
        release(schedule, ACTOR_OF(heap_top(&schedule->held), by_need));
    }
}

/* With nobody running, the holder of a lock that stalls others has itself stopped, or has held the
 * lock for longer than the slack. Either way those others wait on the target too. */
static void block_host_locked(struct schedule *schedule) {
    uint32_t index = 0;
    while (schedule->host_locked) {
        index %= schedule->stalled.count;
        struct actor *actor = ACTOR_OF(schedule->stalled.nodes[index], by_clock);
        if (is_host_lock(actor->wait.kind)) {
            become(schedule, actor, ACTOR_BLOCKED);
            actor->wait.kind = actor->wait.kind == WAIT_HOST_SPIN ? WAIT_SPIN : WAIT_LOCK;
        } else {
            index++;
        }
    }
}

static struct actor *earliest_at_gate(const struct schedule *schedule) {
    struct actor *earliest = NULL;
    for (uint32_t index = 0; index < schedule->stalled.count; index++) {
        struct actor *actor = ACTOR_OF(schedule->stalled.nodes[index], by_clock);
        if (actor->wait.kind == WAIT_GATE && (!earliest || actor->clock < earliest->clock)) {
            earliest = actor;
        }
    }
    return earliest;
}

void schedule_settle(struct schedule *schedule, int64_t real_ns) {
    advance(schedule, real_ns);
    release_due(schedule);
    if (!schedule->running && schedule->host_locked) {
        block_host_locked(schedule);
        advance(schedule, real_ns);
        release_due(schedule);
    }
    if (schedule->running) {
        return;
    }
    if (schedule->held.count) {
        /* The floor is at a gate, and only running ahead of it can get the gate open. */
        struct actor *actor = ACTOR_OF(heap_top(&schedule->active), by_clock);
        actor->forced = true;
        release(schedule, actor);
    } else if (!schedule->timers.count && !schedule->external) {
        struct actor *deadlocked = earliest_at_gate(schedule);
        if (deadlocked) {
            schedule_break(schedule, deadlocked);
        }
    }
}

struct actor *schedule_laggard(const struct schedule *schedule) {
    const struct heap *active = &schedule->active;
    /* Behind a held actor at the top there is a stalled one, waiting for one of the running. */
    for (uint32_t index = 0; schedule->running && index < active->count; index++) {
        struct actor *actor = ACTOR_OF(active->nodes[index], by_clock);
        if (actor->state == ACTOR_RUNNING) {
            return actor;
        }
    }
    return NULL;
}
