#include "simulator/timing/lane.h"

#include "simulator/timing/epoch.h"

static uint64_t end_of(const struct round *round) {
    return atomic_load_explicit(&round->end, memory_order_relaxed);
}

static void end_by(struct round *round, uint64_t cycle) {
    uint64_t end = end_of(round);
    while (cycle < end && !atomic_compare_exchange_weak(&round->end, &end, cycle)) {
    }
}

/* The phaser's second point. A lane may begin an epoch while the others are in the one before. */
static void await_others(const struct round *round, uint64_t cycle) {
    unsigned rounds = 0;
    for (const struct lane *other = round->lanes; other < round->lanes + round->lane_count;
         other++) {
        while (atomic_load_explicit(&other->reached, memory_order_acquire) + round->epoch < cycle) {
            latch_relax(&rounds);
        }
    }
}

static void run_core(struct timing *view, struct berth *berth, struct round *round,
                     uint64_t horizon) {
    struct tcore *core = berth->core;
    struct caches *caches = &view->caches;
    while (berth->turn < horizon && !core->halt.kind) {
        if (caches->post && post_has_mail(caches->post, caches->lane)) {
            caches_deliver(caches);
        }
        berth->turn = view->advance(view, core, horizon);
    }
    if (core->halt.kind) {
        end_by(round, berth->turn / MACHINE_MOST_CORES + 1);
    }
}

static uint64_t instructions_of(const struct lane *lane) {
    uint64_t sum = 0;
    for (unsigned index = 0; index < lane->count; index++) {
        sum += lane->berths[index].core->counts.instructions;
    }
    return sum;
}

void lane_work(struct lane *lane, struct round *round) {
    uint64_t before = instructions_of(lane);
    uint64_t ticks = 0;

    for (uint64_t cycle = round->from; lane->count && cycle < end_of(round);) {
        if (!round->is_lax) {
            await_others(round, cycle);
        }
        cycle += round->epoch;
        ticks -= __builtin_ia32_rdtsc();
        /* Whoever goes first gets the pick of the slots, so they take turns at that. */
        unsigned first = (unsigned)(cycle / round->epoch % lane->count);
        for (unsigned index = 0; index < lane->count; index++) {
            uint64_t horizon = earlier(cycle, end_of(round));
            lane->frontier = later(lane->frontier, horizon);
            run_core(lane->view, &lane->berths[(first + index) % lane->count], round,
                     timing_turn(horizon, 0));
        }
        ticks += __builtin_ia32_rdtsc();
        if (epoch_doubt(lane->view->caches.gaps, round->epoch) > round->allowance) {
            end_by(round, cycle);
        }
        atomic_store_explicit(&lane->reached, cycle, memory_order_release);
    }
    atomic_store_explicit(&lane->reached, TIMING_NEVER, memory_order_release);
    lane->ticks = lane->ticks / 2 + (double)ticks;
    lane->instructions = lane->instructions / 2 + (double)(instructions_of(lane) - before);
}
