/* Locks that only exclude, contended anew. Long holds queue. Short ones, of which the recording has
 * only sums, are drawn at random and booked as in the live engine. Where there are too many for
 * that, all threads do so in a window at the start of each frame, and carry its result through the
 * rest. */
#include "tools/analysis/stage.h"

#include <math.h>

enum { MOST_SIMULATED_IN_STEP = 4096 };

static uintptr_t key_of(uint32_t lock) { return ((uintptr_t)lock + 1) * 64; }

static bool is_free(const struct played_lock *lock, bool shared) {
    return !lock->holders || (shared && lock->shared);
}

static void wait_for_lock(struct stage *stage, struct player *player, uint32_t lock, uint8_t flags,
                          vtime_t deadline) {
    struct wait wait = {.kind = flags & STEP_SPINS ? WAIT_SPIN : WAIT_LOCK,
                        .key = key_of(lock),
                        .mask = flags & STEP_SHARED ? 1 : 2,
                        .deadline = deadline};
    schedule_wait(&stage->schedule, &player->actor, &wait, stage->real_ns);
    player->traced.lock = lock;
    player->waited = true;
}

void stage_hold(struct stage *stage, struct player *player, uint32_t lock, bool excludes) {
    if (player->held_count == STAGE_MAX_HELD) {
        stage_give(stage, player, player->held[0].lock);
    }
    player->held[player->held_count++] = (struct played_hold){lock, excludes, player->taking};
    player->holding.watched = 0;
    if (player->taking.fixed_ns) {
        stage_advance(stage, player, player->taking.fixed_ns, 0);
    }
}

bool stage_take(struct stage *stage, struct player *player, const struct step *step) {
    struct played_lock *lock = &stage->locks[step->object];
    bool shared = step->flags & STEP_SHARED;
    uint32_t limit = player->taking.limit;
    bool excused = limit == 1 || (player->waited && player->actor.outcome != OUTCOME_WOKEN);
    if (!excused && !is_free(lock, shared)) {
        /* Under a limit it waits for no more than that many rivals' holds. */
        vtime_t most_ns =
            (vtime_t)((limit - 1) * (double)stage->script->locks[step->object].long_hold_ns *
                      stage->cell_scales[step[1].cell]);
        if (!player->waited) {
            player->give_up = limit
                                  ? cores_time_at(&stage->schedule.cores.at, player->actor.clock) +
                                        vtime_max(0, most_ns)
                                  : VTIME_NEVER;
        }
        wait_for_lock(stage, player, step->object, step->flags, player->give_up);
        return false;
    }
    bool excludes = limit != 1 && is_free(lock, shared);
    if (excludes && !lock->holders++) {
        lock->shared = shared;
        lock->since = player->actor.clock;
    }
    stage_hold(stage, player, step->object, excludes);
    return true;
}

static void wake_waiters(struct stage *stage, struct player *player, uint32_t lock) {
    if (!queues_next(&stage->schedule.queues, key_of(lock), NULL)) {
        return;
    }
    schedule_settle(&stage->schedule, stage->real_ns);
    stage->schedule.cause = stage_trace_waker(stage, player);
    struct wakeup wakeup = {.key = key_of(lock), .mask = 2, .count = 1, .at = player->actor.clock};
    schedule_wake(&stage->schedule, &wakeup);
    wakeup.mask = 1;
    wakeup.count = UINT32_MAX;
    schedule_wake(&stage->schedule, &wakeup);
    stage->schedule.cause = 0;
    stage_advance(stage, player, wakeup.cost_ns, 0);
}

void stage_give(struct stage *stage, struct player *player, uint32_t lock) {
    for (uint32_t index = player->held_count; index-- > 0;) {
        if (player->held[index].lock != lock) {
            continue;
        }
        struct played_lock *state = &stage->locks[lock];
        bool frees = player->held[index].excludes && !--state->holders;
        player->held[index] = player->held[--player->held_count];
        if (frees) {
            state->held_ns += player->actor.clock - state->since;
            wake_waiters(stage, player, lock);
        }
        return;
    }
}

static const struct holds *choose(struct stage *stage, const struct step *step, uint64_t total) {
    const struct holds *holds = &stage->script->holds[step->object];
    uint64_t place = step->other > 1 ? (uint64_t)(stage_roll(stage) * (double)total) : 0;
    for (; place >= holds->count; holds++) {
        place -= holds->count;
    }
    return holds;
}

static void spend(struct stage *stage, struct player *player, double work_ns, double busy_ns,
                  double idle_ns) {
    player->holding.work_left_ns -= work_ns;
    stage_advance(stage, player, (vtime_t)(work_ns + busy_ns + 0.5), (vtime_t)(idle_ns + 0.5));
}

static void simulate_hold(struct stage *stage, struct player *player, const struct step *step) {
    struct holding *holding = &player->holding;
    const struct holds *holds = choose(stage, step, holding->total);
    struct hold_warp warp = stage_warp_hold(stage, holds->lock, holds->regions);
    double length_ns = round(stage_mean_hold_ns(stage, holds) * player->scale);
    cores_advance(&stage->schedule.cores, player->actor.clock, heap_least(&stage->schedule.timers));
    struct lock_hold hold = {.thread = player->id,
                             .from = player->actor.clock,
                             .to = player->actor.clock + (vtime_t)length_ns,
                             .shared = holds->flags & STEP_SHARED,
                             .spins = holds->flags & STEP_SPINS,
                             .moves_line = !warp.is_private,
                             .limit = warp.limit,
                             .rival_share = cores_rival_share(&stage->schedule.cores.at)};
    struct lock_charge charge =
        lock_book(&stage->table, lock_find(&stage->table, key_of(holds->lock)), &hold);
    uint64_t window = (uint64_t)(hold.from / stage->frame_ns);
    double kept = window == holding->window ? 1 : 0.5;
    holding->window = window;
    holding->seen = holding->seen * kept + 1;
    holding->seen_busy_ns = holding->seen_busy_ns * kept + (double)charge.busy_ns;
    holding->seen_idle_ns = holding->seen_idle_ns * kept + (double)charge.idle_ns;
    player->traced.lock = charge.idle_ns ? holds->lock : player->traced.lock;
    holding->simulated++;
    holding->left--;
    spend(stage, player, length_ns, (double)charge.busy_ns, (double)charge.idle_ns);
}

static void extrapolate(struct stage *stage, struct player *player, vtime_t span_ns) {
    struct holding *holding = &player->holding;
    double work_ns = fmax(0, holding->work_left_ns) / (double)holding->left;
    double busy_ns = holding->seen_busy_ns / fmax(holding->seen, 1);
    double idle_ns = holding->seen_idle_ns / fmax(holding->seen, 1);
    double count =
        fmin((double)holding->left, ceil((double)span_ns / (work_ns + busy_ns + idle_ns + 1e-3)));
    holding->left -= (uint64_t)count;
    spend(stage, player, count * work_ns, count * busy_ns, count * idle_ns);
}

static void begin_holds(struct stage *stage, struct player *player, const struct step *step) {
    struct holding *holding = &player->holding;
    double think_ns = (double)stage->lengths[player->step] * player->scale;
    holding->work_left_ns = think_ns;
    holding->simulated = 0;
    holding->thought = false;
    for (uint32_t set = 0; set < step->other; set++) {
        const struct holds *holds = &stage->script->holds[step->object + set];
        holding->total += holds->count;
        holding->work_left_ns += stage_mean_hold_ns(stage, holds) * holds->count * player->scale;
    }
    holding->left = holding->total;
    holding->held_share = 1 - think_ns / fmax(holding->work_left_ns, 1);
    holding->think_ns = think_ns / (double)holding->total;
}

/* Short holds also wait out the long holds of their lock, which are played as steps. */
static void meet_long_holds(struct stage *stage, struct player *player, const struct step *step) {
    struct holding *holding = &player->holding;
    const struct holds *main = &stage->script->holds[step->object];
    for (const struct holds *holds = main;
         holds < &stage->script->holds[step->object + step->other]; holds++) {
        main = holds->count > main->count ? holds : main;
    }
    const struct played_lock *lock = &stage->locks[main->lock];
    double long_ns = (double)stage->script->locks[main->lock].long_hold_ns;
    if (!long_ns || stage_warp_hold(stage, main->lock, main->regions).limit == 1) {
        return;
    }
    bool blocks = !is_free(lock, main->flags & STEP_SHARED);
    vtime_t held_ns = lock->held_ns + (lock->holders ? player->actor.clock - lock->since : 0);
    double gap_ns = holding->think_ns * (double)holding->total / main->count;
    double met_ns = holding->watched == main->lock && !(lock->shared && (main->flags & STEP_SHARED))
                        ? (double)(held_ns - holding->watched_ns)
                        : 0;
    holding->watched = main->lock;
    holding->watched_ns = held_ns;
    if (blocks && long_ns > gap_ns && !player->held_count) {
        holding->watched = 0;
        wait_for_lock(stage, player, main->lock, STEP_SHARED, VTIME_NEVER);
    } else {
        double share = (double)cores_rival_share(&stage->schedule.cores.at) / (double)RATIO_ONE;
        player->traced.lock = met_ns > 0 ? main->lock : player->traced.lock;
        spend(stage, player, 0, 0, fmax(0, met_ns) * share * long_ns / (long_ns + gap_ns));
    }
}

bool stage_hold_briefly(struct stage *stage, struct player *player, const struct step *step) {
    struct holding *holding = &player->holding;
    if (player->waited) {
        return true;
    }
    if (!holding->total) {
        begin_holds(stage, player, step);
    }
    while (holding->left) {
        vtime_t phase_ns = player->actor.clock % stage->frame_ns;
        if (holding->thought) {
            simulate_hold(stage, player, step);
            holding->thought = false;
        } else if (phase_ns >= STAGE_WINDOW_NS || holding->simulated >= MOST_SIMULATED_IN_STEP) {
            extrapolate(stage, player, stage->frame_ns - phase_ns);
        } else {
            double think_ns = round(2 * holding->think_ns * stage_roll(stage));
            spend(stage, player, fmax(0, fmin(think_ns, holding->work_left_ns)), 0, 0);
            holding->thought = true;
            if (!stage_is_first(stage, player)) {
                return false;
            }
        }
    }
    spend(stage, player, fmax(0, holding->work_left_ns), 0, 0);
    if (!stage_is_first(stage, player)) {
        return false;
    }
    meet_long_holds(stage, player, step);
    holding->total = 0;
    return !player->waited;
}
