#include "tools/analysis/stage.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { MOST_WORKERS = 8 };

static void resume(struct actor *actor) { (void)actor; }

static struct player *player_of(struct heap_node *node) {
    return CONTAINER_OF(node, struct player, actor.by_clock);
}

static void start_thread(struct stage *stage, uint32_t thread, vtime_t clock,
                         const struct player *creator) {
    uint32_t id = stage->first_free ? stage->first_free : stage->player_count + 1;
    if (id > SCHEDULE_MAX_ACTORS) {
        stage->overflowed = stage->finished = true;
        return;
    }
    struct player *player = &stage->players[id];
    stage->player_count += !stage->first_free;
    stage->first_free = stage->first_free ? player->next_free : 0;
    const struct script_thread *own = &stage->script->threads[thread];
    *player = (struct player){.id = id, .step = own->first_step, .pool = own->pool, .scale = 1};
    player->idles = own->follows && stage->question->freedom == FREEDOM_MOST;
    player->traced.thread = thread;
    schedule_add(&stage->schedule, &player->actor, clock);
    stage_trace_start(stage, player, creator);
}

static void block(struct stage *stage, struct player *player, enum wait_kind kind,
                  vtime_t deadline) {
    schedule_wait(&stage->schedule, &player->actor,
                  &(struct wait){.kind = kind, .deadline = deadline}, stage->real_ns);
    player->waited = true;
}

/* Returns whether `after` has happened; if not, the player waits. Having waited, it goes on. */
static bool await(struct stage *stage, struct player *player, uint32_t after, enum wait_kind kind) {
    if (player->waited || stage->waiters[after] == STAGE_DONE) {
        return true;
    }
    player->next_waiter = stage->waiters[after];
    player->awaited = after;
    stage->waiters[after] = player->id;
    block(stage, player, kind, VTIME_NEVER);
    return false;
}

/* A wait of kind WAIT_UNSEEN only keeps the recorded order, so ending it costs nothing. */
static void wake_list(struct stage *stage, struct player *waker, uint32_t id) {
    struct schedule *schedule = &stage->schedule;
    vtime_t cost_ns = 0;
    schedule_settle(schedule, stage->real_ns);
    schedule->cause = stage_trace_waker(stage, waker);
    for (; id; id = stage->players[id].next_waiter) {
        struct actor *actor = &stage->players[id].actor;
        stage->players[id].awaited = 0;
        if (actor->wait.kind == WAIT_UNSEEN) {
            schedule_withdraw(schedule, actor, waker->actor.clock);
            actor->cause = schedule->cause;
        } else {
            vtime_t own_ns = schedule_wake_actor(schedule, actor, waker->actor.clock + cost_ns);
            cost_ns += vtime_max(0, own_ns - (cost_ns ? schedule->costs->syscall_ns : 0));
        }
    }
    schedule->cause = 0;
    stage_advance(stage, waker, cost_ns, 0);
}

static void complete(struct stage *stage, struct player *player) {
    uint32_t waiter = stage->waiters[player->step];
    stage->waiters[player->step] = STAGE_DONE;
    if (waiter) {
        wake_list(stage, player, waiter);
    }
}

static bool play_follow(struct stage *stage, struct player *player, const struct step *step) {
    /* With no contention it follows only the start of the hold before. */
    bool overlaps = player->taking.limit == 1 && step->other;
    bool is_held = step->other && stage->waiters[step->other] == STAGE_DONE;
    uint32_t after = overlaps ? step->other : step->after;
    if (stage->question->freedom == FREEDOM_MOST && step->loosely_after != step->after) {
        after = step->loosely_after;
        is_held = false;
    }
    player->traced.lock = step->object;
    if (!await(stage, player, after, is_held ? WAIT_LOCK : WAIT_UNSEEN)) {
        return false;
    }
    if (!(step->flags & STEP_BRIEF)) {
        stage_hold(stage, player, step->object, false);
    }
    return true;
}

static bool play_sleep(struct stage *stage, struct player *player, const struct step *step) {
    if (player->waited || (step->other && stage->question->freedom == FREEDOM_MOST) ||
        ((step->flags & STEP_POLLS) && stage->question->freedom != FREEDOM_NONE)) {
        return true;
    }
    schedule_settle(&stage->schedule, stage->real_ns);
    /* The recorded length includes waking up, which the schedule adds again. */
    const struct cores_view *view = &stage->schedule.cores.at;
    vtime_t length_ns = stage_warp_sleep(stage, step);
    length_ns -=
        view->load > view->capacity ? 0 : costs_wake(stage->schedule.costs, length_ns).latency_ns;
    if (length_ns > 0) {
        block(stage, player, WAIT_OUTSIDE, cores_time_at(view, player->actor.clock) + length_ns);
    }
    return length_ns <= 0;
}

static bool play_barrier(struct stage *stage, struct player *player, const struct step *step) {
    struct meeting *meeting = &stage->meetings[step->object];
    if (player->waited) {
        return true;
    }
    if (++meeting->arrived == stage->script->meetings[step->object]) {
        wake_list(stage, player, meeting->first_waiter);
        return true;
    }
    player->next_waiter = meeting->first_waiter;
    meeting->first_waiter = player->id;
    block(stage, player, WAIT_SIGNAL, VTIME_NEVER);
    return false;
}

static void end_at(struct stage *stage, const struct player *player) {
    stage->last_clock = player->actor.clock;
    stage->last_stint = player->traced.stint;
}

static void end_thread(struct stage *stage, struct player *player) {
    while (player->held_count) {
        stage_give(stage, player, player->held[0].lock);
    }
    if (player->actor.clock >= stage->last_clock) {
        end_at(stage, player);
    }
    schedule_remove(&stage->schedule, &player->actor, stage->real_ns);
    player->next_free = stage->first_free;
    stage->first_free = player->id;
}

/* Returns whether the step is over. */
static bool act(struct stage *stage, struct player *player, const struct step *step) {
    bool rigid = stage->question->freedom == FREEDOM_NONE;
    switch (step->type) {
    case STEP_AFTER:
        return (rigid && (step->flags & STEP_POLLED)) ||
               await(stage, player, step->after,
                     step->flags & STEP_POLLED      ? WAIT_UNSEEN
                     : step->flags & STEP_IN_KERNEL ? WAIT_CHANNEL
                                                    : WAIT_SIGNAL);
    case STEP_FOLLOW:
        return play_follow(stage, player, step);
    case STEP_TAKE:
        return stage_take(stage, player, step);
    case STEP_GIVE:
        stage_give(stage, player, step->object);
        return true;
    case STEP_HOLDS:
        return player->idles || stage_hold_briefly(stage, player, step);
    case STEP_SLEEP:
        return play_sleep(stage, player, step);
    case STEP_BARRIER:
        return play_barrier(stage, player, step);
    case STEP_SPAWN:
        start_thread(stage, step->object,
                     player->actor.clock +
                         costs_wake(stage->schedule.costs, VTIME_NEVER).latency_ns,
                     player);
        return true;
    case STEP_FINISH:
        /* With its timer gone, a time box ends when the work in it does. */
        stage->finished = rigid || !stage->script->time_boxed;
        if (stage->finished) {
            end_at(stage, player);
        }
        return true;
    case STEP_END:
        end_thread(stage, player);
        return false;
    default:
        return true;
    }
}

/* A pool's tasks go, in their recorded order, to whichever worker comes back first. */
static const struct step *arrive(struct stage *stage, struct player *player) {
    const struct script *script = stage->script;
    const struct step *step = &script->steps[player->step];
    if ((step->flags & STEP_TASK) && stage->question->freedom != FREEDOM_NONE) {
        player->step = script->pools[player->pool].tasks[stage->dealt[player->pool]++];
        step = &script->steps[player->step];
    }
    if (stage->question->warp_count && (step->type == STEP_FOLLOW || step->type == STEP_TAKE)) {
        player->taking = stage_warp_hold(stage, step->object, step->regions);
    } else {
        player->taking = (struct hold_warp){.scale = 1};
    }
    return step;
}

static void compute(struct stage *stage, struct player *player, const struct step *step) {
    player->scale = !player->idles;
    for (uint32_t index = 0; index < player->held_count; index++) {
        double scale = player->held[index].warp.scale;
        player->scale = scale != 1 && !player->idles ? scale : player->scale;
    }
    if (step->type != STEP_HOLDS) {
        stage_advance(stage, player,
                      (vtime_t)((double)stage->lengths[player->step] * player->scale), 0);
    }
}

static void play(struct stage *stage, struct player *player) {
    if (player->waited) {
        stage_trace_wait(stage, player, player->actor.clock);
    }
    while (!stage->finished) {
        const struct step *step = &stage->script->steps[player->step];
        if (player->progress == PROGRESS_NONE) {
            compute(stage, player, step);
            player->progress = PROGRESS_COMPUTED;
        }
        if (!stage_is_first(stage, player)) {
            return;
        }
        if (player->progress == PROGRESS_COMPUTED) {
            step = arrive(stage, player);
            player->progress = PROGRESS_ARRIVED;
        }
        if (!act(stage, player, step)) {
            return;
        }
        complete(stage, player);
        player->step++;
        player->progress = PROGRESS_NONE;
        player->waited = false;
    }
}

static void leave_list(struct stage *stage, uint32_t *link, const struct player *player) {
    while (*link && *link != player->id) {
        link = &stage->players[*link].next_waiter;
    }
    *link = *link ? player->next_waiter : 0;
}

/* Taking locks in a new order can close a circle with the recorded waits. The earliest of those
 * gives way. Returns false if nobody is left. */
static bool break_deadlock(struct stage *stage) {
    const struct step *steps = stage->script->steps;
    struct player *earliest = NULL;
    for (struct player *player = &stage->players[1]; player <= &stage->players[stage->player_count];
         player++) {
        if (player->actor.state == ACTOR_BLOCKED &&
            (!earliest || steps[player->step].event < steps[earliest->step].event)) {
            earliest = player;
        }
    }
    if (!earliest) {
        return false;
    }
    const struct step *step = &steps[earliest->step];
    if (step->type == STEP_BARRIER) {
        leave_list(stage, &stage->meetings[step->object].first_waiter, earliest);
    } else if (earliest->awaited) {
        leave_list(stage, &stage->waiters[earliest->awaited], earliest);
    }
    earliest->awaited = 0;
    stage->breaks++;
    schedule_withdraw(&stage->schedule, &earliest->actor, stage->schedule.present);
    return true;
}

static void reset(struct stage *stage, const struct question *question) {
    const struct script *script = stage->script;
    memset(&stage->question, 0,
           offsetof(struct stage, schedule) - offsetof(struct stage, question));
    memset(&stage->schedule, 0, offsetof(struct schedule, cores.change_nodes));
    memset(stage->waiters, 0, script->step_count * sizeof *stage->waiters);
    memset(stage->meetings, 0, script->meeting_count * sizeof *stage->meetings);
    memset(stage->dealt, 0, script->pool_count * sizeof *stage->dealt);
    memset(stage->locks, 0, script->recording->key_count * sizeof *stage->locks);
    if (script->holds_count) {
        memset(&stage->table, 0, offsetof(struct lock_table, timelines));
    }
    for (size_t index = 0; script->holds_count && index < LOCK_TIMELINES; index++) {
        if (stage->table.timelines[index].key) {
            memset(&stage->table.timelines[index], 0, sizeof stage->table.timelines[index]);
        }
    }
    stage->question = question;
    stage->table.costs = &script->recording->costs;
    stage->waiters[0] = STAGE_DONE;
    stage->frame_ns = STAGE_WINDOW_NS * (vtime_t)(1 + script->short_holds / STAGE_SIMULATED_HOLDS);
    schedule_init(&stage->schedule, question->cores, &script->recording->costs, 0, resume);
}

static void answer(struct stage *stage, struct question *question) {
    const struct script *script = stage->script;
    struct schedule *schedule = &stage->schedule;
    reset(stage, question);
    stage_scale_work(stage);
    stage_trace_begin(stage);
    for (uint32_t thread = 1; thread < script->recording->thread_count; thread++) {
        if (!script->threads[thread].spawned) {
            start_thread(stage, thread, script->threads[thread].start, NULL);
        }
    }
    while (!stage->finished) {
        schedule_settle(schedule, stage->real_ns);
        if (schedule->active.count) {
            play(stage, player_of(heap_top(&schedule->active)));
        } else if (schedule->timers.count) {
            stage->real_ns += vtime_max(0, schedule_next_release(schedule) - schedule->present) + 1;
        } else if (!break_deadlock(stage)) {
            break;
        }
    }
    cores_advance(&schedule->cores, stage->last_clock, VTIME_NEVER);
    vtime_t total_ns = cores_time_at(&schedule->cores.at, stage->last_clock) + script->tail_ns;
    question->seconds = stage->overflowed ? 0 : (double)vtime_max(total_ns, 1) / 1e9;
    question->breaks = stage->breaks;
    stage_trace_end(stage);
}

struct batch {
    const struct script *script;
    struct question *questions;
    size_t count;
    _Atomic size_t next;
};

static void *work(void *argument) {
    struct batch *batch = argument;
    const struct script *script = batch->script;
    /* Mapped, since most of a stage is never touched. */
    struct stage *stage =
        mmap(NULL, sizeof *stage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    must_have(stage == MAP_FAILED ? NULL : stage);
    stage->script = script;
    void *arrays[] = {
        stage->cell_scales = must_allocate(script->cell_count, sizeof(double)),
        stage->fixed_scales = must_allocate(script->cell_count, sizeof(double)),
        stage->lengths = must_allocate(script->step_count, sizeof *stage->lengths),
        stage->waiters = must_allocate(script->step_count, sizeof *stage->waiters),
        stage->meetings = must_allocate(script->meeting_count, sizeof *stage->meetings),
        stage->dealt = must_allocate(script->pool_count, sizeof *stage->dealt),
        stage->locks = must_allocate(script->recording->key_count, sizeof *stage->locks),
        stage->players = must_allocate(script->recording->thread_count, sizeof *stage->players)};
    for (size_t index; (index = batch->next++) < batch->count;) {
        answer(stage, &batch->questions[index]);
    }
    for (size_t index = 0; index < COUNT_OF(arrays); index++) {
        free(arrays[index]);
    }
    munmap(stage, sizeof *stage);
    return NULL;
}

void replay_answer(const struct script *script, struct question *questions, size_t count) {
    struct batch batch = {script, questions, count, 0};
    cpu_set_t allowed;
    size_t cores =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
    pthread_t helpers[MOST_WORKERS - 1];
    size_t started = 0;
    while (started < COUNT_OF(helpers) && started + 1 < cores && started + 1 < count &&
           pthread_create(&helpers[started], NULL, work, &batch) == 0) {
        started++;
    }
    work(&batch);
    while (started) {
        pthread_join(helpers[--started], NULL);
    }
}

bool replay_differs(const struct script *script, enum freedom freedom) {
    bool evident = false;
    for (size_t index = 0; index < script->crew_count; index++) {
        evident |= script->crews[index].evident;
    }
    return freedom == FREEDOM_MOST
               ? script->crew_count > 0 || script->has_followers || script->pool_count > 1 ||
                     script->blind_spin_ns
               : freedom == FREEDOM_NONE && (evident || script->polls || script->pool_count > 1);
}

uint64_t replay_effort(const struct script *script) {
    uint64_t simulated = script->short_holds / (1 + script->short_holds / STAGE_SIMULATED_HOLDS);
    return script->step_count + 2 * simulated + script->part_count / 8;
}
