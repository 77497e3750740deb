#include "simulator/timing/crew.h"

#include "simulator/timing/lane.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Under lax, how long a core runs before the next of its lane. */
enum { LAX_QUANTUM = 4096 };

struct crew {
    struct post post;
    APART struct round round;
    APART _Atomic uint32_t begun; /* rounds; a futex */
    _Atomic unsigned sleepers;
    _Atomic unsigned working;
    bool is_over;

    APART struct timing *timing;
    struct crew_settings settings;
    unsigned started; /* lanes, with the caller's */
    struct epoch_history history;
    struct crew_totals totals;
    uint64_t noted;                            /* the cycle up to which those two go */
    uint64_t progress;                         /* by then */
    double rate;                               /* the recent most of that in a cycle */
    unsigned running;                          /* cores, then */
    uint64_t instructions[MACHINE_MOST_CORES]; /* when the cores were last dealt out */
};

/* Rounds mostly follow one another at once. */
static void await_round(struct crew *crew, uint32_t seen) {
    enum { BEFORE_SLEEPING = 1000 };
    for (unsigned rounds = 0; crew->begun == seen && rounds < BEFORE_SLEEPING;) {
        latch_relax(&rounds);
    }
    while (crew->begun == seen) {
        crew->sleepers++;
        syscall(SYS_futex, &crew->begun, FUTEX_WAIT_PRIVATE, seen, NULL);
        crew->sleepers--;
    }
}

static void begin_round(struct crew *crew) {
    crew->working = crew->started - 1;
    crew->begun++;
    if (crew->sleepers) {
        syscall(SYS_futex, &crew->begun, FUTEX_WAKE_PRIVATE, CREW_MOST_LANES);
    }
}

static void *serve(void *argument) {
    struct lane *lane = argument;
    struct crew *crew = lane->crew;
    for (uint32_t seen = 0; await_round(crew, seen), !crew->is_over; seen++) {
        lane_work(lane, &crew->round);
        crew->working--;
    }
    return NULL;
}

struct crew *crew_new(struct timing *timing, struct crew_settings settings, struct error *error) {
    unsigned count = (unsigned)earlier(settings.lanes, timing->machine.cores);
    struct crew *crew = apart_allocate(1, sizeof *crew);
    struct lane *lanes = apart_allocate(count, sizeof *lanes);
    crew->timing = timing;
    crew->settings = settings;
    crew->round.lanes = lanes;
    crew->round.lane_count = count;
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        crew->post.lanes[id] = (uint8_t)(id % count);
    }
    for (unsigned index = 0; index < count; index++) {
        lanes[index].crew = crew;
        lanes[index].view = timing_view(timing, count > 1 ? &crew->post : NULL, index);
    }
    for (crew->started = 1; crew->started < count; crew->started++) {
        struct lane *lane = &lanes[crew->started];
        int failure = pthread_create(&lane->thread, NULL, serve, lane);
        if (failure) {
            error_set(error, STATUS_FAILED, "cannot start %u threads for parallel timing: %s",
                      count, strerror(failure));
            crew_free(crew);
            return NULL;
        }
    }
    return crew;
}

void crew_free(struct crew *crew) {
    if (!crew) {
        return;
    }
    crew->is_over = true;
    begin_round(crew);
    for (unsigned index = 0; index < crew->round.lane_count; index++) {
        if (index && index < crew->started) {
            pthread_join(crew->round.lanes[index].thread, NULL);
        }
        timing_free_view(crew->round.lanes[index].view);
    }
    free(crew->round.lanes);
    free(crew);
}

static bool runs(uint64_t turn) { return turn != UINT64_MAX; }

/* Books the time up to `cycle`, in rounds or not. */
static void note(struct crew *crew, const uint64_t *turns, uint64_t cycle) {
    struct timing *timing = crew->timing;
    uint64_t span = cycle - earlier(crew->noted, cycle);
    uint64_t progress = timing_progress(timing);
    epoch_note(&crew->history, span * crew->running, timing->caches.gaps);
    memset(timing->caches.gaps, 0, sizeof timing->caches.gaps);
    crew->totals.cycles += span * crew->running;
    if (span) {
        double rate = (double)(progress - earlier(crew->progress, progress)) / (double)span;
        crew->rate = rate > crew->rate ? rate : (3 * crew->rate + rate) / 4;
        crew->progress = progress;
    }
    crew->noted += span;
    crew->running = 0;
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        crew->running += runs(turns[id]);
    }
}

/* It stops short of the goal, so that the last exact turns end the run as they always do. */
static uint64_t choose_end(const struct crew *crew, const uint64_t *turns, uint64_t from) {
    const struct timing *timing = crew->timing;
    double left = (double)(timing->goal - earlier(crew->progress, timing->goal));
    double rate = crew->rate > 0 ? crew->rate : crew->running;
    uint64_t end = from + (left / 2 < rate * EPOCH_MOST ? (uint64_t)(left / 2 / rate) : EPOCH_MOST);
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        end = timing->cores[id].halt.kind ? earlier(end, turns[id] / MACHINE_MOST_CORES + 1) : end;
    }
    return end;
}

/* The host's time for an instruction: its cores differ, as do their neighbours. A lane that has had
 * nothing to do is soon taken to be quick, and so gets another try. */
static double cost_of(const struct lane *lane) {
    return 1 + lane->ticks / (lane->instructions + 1);
}

/* Moves the one core that best evens out the busiest lane and the idlest, if that is worth the loss
 * of the host's caches. */
static bool even_out(struct crew *crew, const double *weights, const double *costs, double *loads) {
    unsigned busiest = 0;
    unsigned idlest = 0;
    for (unsigned lane = 1; lane < crew->started; lane++) {
        busiest = loads[lane] > loads[busiest] ? lane : busiest;
        idlest = loads[lane] < loads[idlest] ? lane : idlest;
    }
    double gap = loads[busiest] - loads[idlest];
    double best = loads[busiest];
    unsigned chosen = MACHINE_MOST_CORES;
    for (unsigned id = 0; gap > loads[busiest] / 8 && id < crew->timing->machine.cores; id++) {
        double relieved = loads[busiest] - weights[id] * costs[busiest];
        double burdened = loads[idlest] + weights[id] * costs[idlest];
        double load = relieved > burdened ? relieved : burdened;
        if (crew->post.lanes[id] == busiest && load < best) {
            best = load;
            chosen = id;
        }
    }
    if (chosen == MACHINE_MOST_CORES) {
        return false;
    }
    crew->post.lanes[chosen] = (uint8_t)idlest;
    loads[busiest] -= weights[chosen] * costs[busiest];
    loads[idlest] += weights[chosen] * costs[idlest];
    return true;
}

/* By the instructions that each core has run of late. */
static void deal(struct crew *crew, const uint64_t *turns) {
    struct timing *timing = crew->timing;
    double weights[MACHINE_MOST_CORES];
    double costs[CREW_MOST_LANES] = {0};
    double loads[CREW_MOST_LANES] = {0};
    for (unsigned index = 0; index < crew->started; index++) {
        costs[index] = cost_of(&crew->round.lanes[index]);
    }
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        uint64_t recent = timing->cores[id].counts.instructions - crew->instructions[id];
        crew->instructions[id] += recent / 2;
        weights[id] = runs(turns[id]) ? (double)recent + 1 : 0;
        loads[crew->post.lanes[id]] += weights[id] * costs[crew->post.lanes[id]];
    }
    for (unsigned left = crew->running; left && even_out(crew, weights, costs, loads);) {
        left--;
    }
    for (struct lane *lane = crew->round.lanes; lane < crew->round.lanes + crew->started; lane++) {
        lane->count = 0;
        lane->reached = crew->round.from;
        lane->view->caches.uses = timing->caches.uses;
    }
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        struct lane *lane = &crew->round.lanes[crew->post.lanes[id]];
        timing->cores[id].lane = crew->post.lanes[id];
        if (runs(turns[id])) {
            lane->berths[lane->count++] = (struct berth){&timing->cores[id], turns[id]};
        }
    }
}

static void gather(struct crew *crew, struct lane *lane, uint64_t *turns) {
    struct timing *timing = crew->timing;
    struct caches *caches = &lane->view->caches;
    if (caches->post) {
        caches_deliver(caches);
    }
    for (unsigned index = 0; index < lane->count; index++) {
        turns[lane->berths[index].core->id] = lane->berths[index].turn;
    }
    crew->totals.doubtful +=
        epoch_doubt(caches->gaps, crew->round.is_lax ? EPOCH_MOST : crew->round.epoch);
    for (size_t bits = 0; bits < CACHES_GAPS; bits++) {
        timing->caches.gaps[bits] += caches->gaps[bits];
        caches->gaps[bits] = 0;
    }
    timing->caches.uses = later(timing->caches.uses, caches->uses);
    timing->violations += lane->view->violations;
    lane->view->violations = 0;
}

uint64_t crew_round(struct crew *crew, uint64_t *turns, uint64_t from, uint64_t until) {
    struct round *round = &crew->round;
    unsigned setting = crew->settings.epoch;
    note(crew, turns, from);
    round->is_lax = setting == EPOCH_LAX;
    round->epoch = round->is_lax           ? LAX_QUANTUM
                   : setting == EPOCH_AUTO ? epoch_choose(&crew->history)
                                           : setting;
    if (!round->epoch || crew->running < 2) {
        return 0;
    }
    uint64_t end = earlier(choose_end(crew, turns, from), until);
    if (end < from + EPOCH_LEAST) {
        return 0;
    }
    round->from = from;
    round->end = end;
    round->allowance = setting == EPOCH_AUTO
                           ? epoch_allowance((end - from) * crew->running) / crew->started
                           : UINT64_MAX;
    deal(crew, turns);
    begin_round(crew);
    lane_work(round->lanes, round);
    for (unsigned rounds = 0; crew->working;) {
        latch_relax(&rounds);
    }
    for (unsigned index = 0; index < crew->started; index++) {
        gather(crew, &round->lanes[index], turns);
    }
    crew->totals.parallel += (round->end - from) * crew->running;
    note(crew, turns, round->end);
    return round->end;
}

uint64_t crew_frontier(const struct crew *crew) {
    uint64_t frontier = 0;
    for (unsigned index = 0; index < crew->started; index++) {
        frontier = later(frontier, crew->round.lanes[index].frontier);
    }
    return frontier;
}

struct crew_totals crew_totals(const struct crew *crew) {
    return crew ? crew->totals : (struct crew_totals){0};
}
