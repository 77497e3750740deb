/* Tells a question's trace what the players do. */
#include "tools/analysis/stage.h"

#include <stdlib.h>

static void observe(struct cores *cores) {
    trace_add_point(CONTAINER_OF(cores, struct stage, schedule.cores)->question->trace, &cores->at);
}

void stage_trace_begin(struct stage *stage) {
    struct cores *cores = &stage->schedule.cores;
    cores->observer = stage->question->trace ? observe : NULL;
    if (cores->observer) {
        observe(cores);
    }
}

static void add(struct stage *stage, struct player *player, struct stint stint) {
    stint.thread = player->traced.thread;
    stint.step = player->step;
    stint.previous = player->traced.stint;
    stint.from = player->traced.until;
    player->traced.stint = trace_add(stage->question->trace, &stint);
    player->traced.until = stint.to;
}

void stage_trace_start(struct stage *stage, struct player *player, const struct player *creator) {
    struct stint stint = {.activity = ACTIVITY_STARTING, .to = player->actor.clock};
    if (stage->question->trace) {
        stint.waker = creator ? creator->traced.stint : 0;
        stint.woken_at = player->traced.until = (creator ? creator : player)->actor.clock;
        add(stage, player, stint);
    }
}

void stage_trace_computing(struct stage *stage, struct player *player, vtime_t span_ns,
                           vtime_t idle_ns) {
    uint32_t held = player->held_count ? player->held[player->held_count - 1].lock : 0;
    double held_share = held ? 1 : player->holding.total ? player->holding.held_share : 0;
    add(stage, player,
        (struct stint){.activity = ACTIVITY_COMPUTING,
                       .lock = idle_ns ? player->traced.lock : held,
                       .to = player->actor.clock,
                       .held_ns = (vtime_t)((double)span_ns * held_share),
                       .idle_ns = idle_ns});
}

uint64_t stage_trace_waker(struct stage *stage, const struct player *waker) {
    if (!stage->question->trace) {
        return 0;
    }
    *APPEND(stage->wakers, stage->waker_count) =
        (struct waker){waker->traced.stint, waker->actor.clock};
    return stage->waker_count;
}

void stage_trace_wait(struct stage *stage, struct player *player, vtime_t until) {
    static const enum activity activities[] = {
        [WAIT_SIGNAL] = ACTIVITY_THREAD_WAIT, [WAIT_LOCK] = ACTIVITY_LOCK_WAIT,
        [WAIT_SPIN] = ACTIVITY_LOCK_WAIT,     [WAIT_CHANNEL] = ACTIVITY_THREAD_WAIT,
        [WAIT_OUTSIDE] = ACTIVITY_OUTSIDE,    [WAIT_UNSEEN] = ACTIVITY_THREAD_WAIT};
    uint64_t cause = player->actor.cause;
    player->actor.cause = 0;
    if (!stage->question->trace || until <= player->traced.until) {
        return;
    }
    struct stint stint = {.activity = activities[player->actor.wait.kind], .to = until};
    stint.lock = stint.activity == ACTIVITY_LOCK_WAIT ? player->traced.lock : 0;
    if (cause) {
        stint.waker = stage->wakers[cause - 1].stint;
        stint.woken_at = stage->wakers[cause - 1].at;
    }
    add(stage, player, stint);
}

void stage_trace_end(struct stage *stage) {
    struct trace *trace = stage->question->trace;
    if (!trace) {
        return;
    }
    for (uint32_t id = 1; id <= stage->player_count; id++) {
        struct player *player = &stage->players[id];
        if (player->actor.state != ACTOR_GONE) {
            bool blocked = player->actor.state == ACTOR_BLOCKED;
            stage_trace_wait(stage, player, blocked ? stage->last_clock : player->actor.clock);
        }
    }
    trace->last = stage->last_stint;
    trace_finish(trace, stage->last_clock);
    free(stage->wakers);
}
