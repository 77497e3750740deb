/* The state of one replay, which its parts share. */
#ifndef TOOLS_ANALYSIS_STAGE_H
#define TOOLS_ANALYSIS_STAGE_H

#include "coordinator/lock.h"
#include "coordinator/schedule.h"
#include "tools/analysis/replay.h"

enum { STAGE_MAX_HELD = 8, STAGE_SIMULATED_HOLDS = 50000, STAGE_WINDOW_NS = 1 << 19 };

/* What the warps do to one hold of a lock. */
struct hold_warp {
    double scale;
    vtime_t fixed_ns;
    uint32_t limit;
    bool is_private;
};

/* A player's way through a HOLDS step. */
struct holding {
    uint64_t total;
    uint64_t left;
    uint32_t simulated;
    double work_left_ns; /* in and between the holds */
    double think_ns;     /* between two */
    double held_share;
    bool thought;
    /* Lately, in simulated holds. */
    double seen;
    double seen_busy_ns;
    double seen_idle_ns;
    uint64_t window;
    /* How long its main lock had been in long holds when it last looked. */
    uint32_t watched;
    vtime_t watched_ns;
};

enum progress { PROGRESS_NONE, PROGRESS_COMPUTED, PROGRESS_ARRIVED };

struct player {
    struct actor actor;
    uint32_t id;
    uint32_t step;
    uint32_t pool;
    bool idles;             /* a follower, whose work is left out */
    enum progress progress; /* at this step, as are the next four */
    bool waited;
    uint32_t awaited;
    vtime_t give_up;
    double scale;         /* from the warps on the locks that it holds */
    uint32_t next_waiter; /* an id, as is the next */
    uint32_t next_free;
    struct hold_warp taking;
    uint32_t held_count;
    struct played_hold {
        uint32_t lock;
        bool excludes;
        struct hold_warp warp;
    } held[STAGE_MAX_HELD];
    struct holding holding;
    struct {
        uint32_t thread;
        uint32_t stint; /* its last, which ends at `until` */
        uint32_t lock;  /* that it last had to wait for */
        vtime_t until;
    } traced;
};

struct waker {
    uint32_t stint;
    vtime_t at;
};

struct played_lock {
    uint32_t holders;
    bool shared;
    vtime_t since;
    vtime_t held_ns; /* before that */
};

struct meeting {
    uint32_t arrived;
    uint32_t first_waiter;
};

struct stage {
    const struct script *script;
    double *cell_scales;
    double *fixed_scales; /* by cell: the part of that which no other thread could take over */
    vtime_t *lengths;     /* by step */
    uint32_t *waiters;    /* by step: the first player that waits for it, or STAGE_DONE */
    struct meeting *meetings;
    uint32_t *dealt; /* by pool */
    struct played_lock *locks;
    struct player *players; /* by id, from 1 */
    /* From here on, cleared for each question. */
    const struct question *question;
    uint64_t dice;
    uint64_t draws; /* apart from the dice, whose rolls a warp must not shift */
    int64_t real_ns;
    vtime_t frame_ns; /* short holds are simulated at the start of each */
    uint32_t player_count;
    uint32_t first_free;
    bool overflowed;
    bool finished;
    uint64_t breaks;
    vtime_t last_clock;
    uint32_t last_stint;
    struct waker *wakers; /* by an actor's `cause`, from 1 */
    size_t waker_count;
    struct schedule schedule;
    struct lock_table table;
};

#define STAGE_DONE UINT32_MAX

static inline double stage_roll(struct stage *stage) {
    return (double)(region_mix(stage->dice += UINT64_C(0x9e3779b97f4a7c15)) >> 11) * 0x1p-53;
}

/* In stage_trace.c. A waker's number goes to those that it wakes, as their `cause`. */
void stage_trace_begin(struct stage *stage);
void stage_trace_start(struct stage *stage, struct player *player, const struct player *creator);
void stage_trace_computing(struct stage *stage, struct player *player, vtime_t span_ns,
                           vtime_t idle_ns);
uint64_t stage_trace_waker(struct stage *stage, const struct player *waker);
void stage_trace_wait(struct stage *stage, struct player *player, vtime_t until);
void stage_trace_end(struct stage *stage);

static inline void stage_advance(struct stage *stage, struct player *player, vtime_t span_ns,
                                 vtime_t idle_ns) {
    schedule_publish(&stage->schedule, &player->actor, player->actor.clock + span_ns + idle_ns,
                     idle_ns);
    if (stage->question->trace && span_ns + idle_ns > 0) {
        stage_trace_computing(stage, player, span_ns, idle_ns);
    }
}

/* Whether nothing can happen before the player's next act. */
static inline bool stage_is_first(const struct stage *stage, const struct player *player) {
    const struct schedule *schedule = &stage->schedule;
    return heap_least(&schedule->active) >= player->actor.clock &&
           heap_least(&schedule->timers) > player->actor.clock;
}

/* In stage_warps.c. The first fills in `cell_scales` and `lengths`. */
void stage_scale_work(struct stage *stage);
struct hold_warp stage_warp_hold(struct stage *stage, uint32_t lock, uint64_t regions);
double stage_mean_hold_ns(const struct stage *stage, const struct holds *holds);
vtime_t stage_warp_sleep(struct stage *stage, const struct step *step);

/* In stage_locks.c. Each returns false if the player must give way, and come back to the step. */
bool stage_take(struct stage *stage, struct player *player, const struct step *step);
bool stage_hold_briefly(struct stage *stage, struct player *player, const struct step *step);
void stage_hold(struct stage *stage, struct player *player, uint32_t lock, bool excludes);
void stage_give(struct stage *stage, struct player *player, uint32_t lock);

#endif
