/* What a question's warps do to the lengths of things. */
#include "tools/analysis/stage.h"

#include <math.h>
#include <stdlib.h>

/* The slowest that one warp can be. Nested ones are held to it too, which keeps clocks in range. */
static const double SLOWEST = 1000;
static const double LONGEST_NS = 0x1p48;

#define FOR_EACH_WARP(stage)                                                                       \
    for (const struct supposition *warp = (stage)->question->warps;                                \
         warp && warp < (stage)->question->warps + (stage)->question->warp_count; warp++)

static double real_of(ratio_t ratio) { return (double)ratio / (double)RATIO_ONE; }

/* A fixed cost is spread over the target's samples. */
static double mean_scale(const struct supposition *warp) {
    const struct effects *effects = &warp->effects;
    double fixed_ns =
        real_of(effects->temporal_chance) * (double)effects->fixed_ns * (double)warp->entries;
    return real_of(effects_mean_scale(effects)) + (warp->cpu_ns > 0 ? fixed_ns / warp->cpu_ns : 0);
}

/* Sums over the cells of one kind, weighted by their lengths. */
struct spread {
    double weight;
    double scale;
    double square;
    double noise; /* the variance that so few samples would give a cell's scale by chance */
};

/* A few samples make like steps look unlike, and threads that wait for each other turn that noise
 * into delay. So each cell is drawn toward its kind's mean, as far as chance explains the spread.
 * `squares` holds each cell's mean squared scale. */
static void calm_cells(struct stage *stage, const double *squares) {
    const struct script *script = stage->script;
    struct spread *spreads = must_allocate(script->kind_count, sizeof *spreads);
    for (size_t index = 1; index < script->cell_count; index++) {
        const struct cell *cell = &script->cells[index];
        struct spread *spread = &spreads[cell->kind];
        double scale = stage->cell_scales[index];
        double weight = cell->samples > 1 ? cell->length_ns : 0;
        spread->weight += weight;
        spread->scale += weight * scale;
        spread->square += weight * scale * scale;
        spread->noise +=
            weight * fmax(0, squares[index] - scale * scale) / fmax(cell->samples - 1.0, 1);
    }
    for (size_t index = 1; index < script->cell_count; index++) {
        const struct spread *spread = &spreads[script->cells[index].kind];
        if (spread->noise > 0 && script->cells[index].samples > 1) {
            double mean = spread->scale / spread->weight;
            double variance = spread->square / spread->weight - mean * mean;
            double trust =
                variance > 0 ? fmax(0, 1 - spread->noise / spread->weight / variance) : 0;
            stage->cell_scales[index] = mean + trust * (stage->cell_scales[index] - mean);
        }
    }
    free(spreads);
}

static void scale_cells(struct stage *stage) {
    const struct script *script = stage->script;
    double *scales = must_allocate(script->context_count, sizeof *scales);
    double *squares = must_allocate(script->cell_count, sizeof *squares);
    for (size_t context = 0; context < script->context_count; context++) {
        scales[context] = 1;
    }
    FOR_EACH_WARP(stage) {
        double scale = mean_scale(warp);
        for (size_t context = 0;
             warp->covers && warp->kind != TARGET_IO && context < script->context_count;
             context++) {
            scales[context] *= warp->covers[context] ? scale : 1;
        }
    }
    for (size_t cell = 0; cell < script->cell_count; cell++) {
        stage->cell_scales[cell] = stage->fixed_scales[cell] = squares[cell] = 1;
    }
    for (const struct cell_part *part = script->parts + 1;
         part < script->parts + script->part_count; part++) {
        double scale = fmin(scales[part->context], SLOWEST);
        stage->cell_scales[part->cell] += part->share * (scale - 1);
        squares[part->cell] += part->share * (scale * scale - 1);
        stage->fixed_scales[part->cell] += part->share * ((part->common ? 0 : scale) - 1);
    }
    calm_cells(stage, squares);
    free(squares);
    free(scales);
}

struct load {
    double began_ns;
    double fixed_ns;
    double before_ns[2]; /* outside long holds, and in them */
};

static bool is_hold(const struct step *step) { return step->type == STEP_GIVE; }

/* Adds the range's warped lengths to `after_ns`. */
static void weigh(const struct stage *stage, const struct range *range, struct load *load,
                  double after_ns[2]) {
    for (uint32_t index = range->first_step; index <= range->last_step; index++) {
        const struct step *step = &stage->script->steps[index];
        double length_ns = (double)stage->lengths[index];
        load->before_ns[is_hold(step)] += (double)step->compute_ns;
        after_ns[is_hold(step)] += length_ns;
        if (stage->question->freedom != FREEDOM_MOST) {
            load->fixed_ns = range->divided ? fmax(load->fixed_ns, length_ns)
                                            : load->fixed_ns + (double)step->compute_ns *
                                                                   stage->fixed_scales[step->cell];
        }
    }
}

static double load_until(const struct load *load, double end_ns) {
    return fmax(load->fixed_ns, end_ns - load->began_ns);
}

/* Stretches a range to `length_ns`, of which `held_share` is in long holds if it has any. */
static void stretch(struct stage *stage, const struct range *range, const struct load *load,
                    double length_ns, double held_share) {
    held_share = load->before_ns[1] == 0 ? 0 : load->before_ns[0] == 0 ? 1 : held_share;
    double scales[2] = {length_ns * (1 - held_share) / fmax(load->before_ns[0], 1),
                        length_ns * held_share / fmax(load->before_ns[1], 1)};
    for (uint32_t index = range->first_step; index <= range->last_step; index++) {
        const struct step *step = &stage->script->steps[index];
        stage->lengths[index] = (vtime_t)((double)step->compute_ns * scales[is_hold(step)] + 0.5);
    }
}

/* Shares the work so that a crew ends together, unless one is left with nothing but work that is
 * its own. Locks delay them all alike, so those are left out of the sum. */
static void rebalance(struct stage *stage, const struct crew *crew) {
    const struct range *ranges = &stage->script->ranges[crew->first_range];
    struct load *loads = must_allocate(crew->count, sizeof *loads);
    double after_ns[2] = {0};
    double latest_ns = 0;
    for (uint32_t member = 0; member < crew->count; member++) {
        weigh(stage, &ranges[member], &loads[member], after_ns);
        loads[member].began_ns = (double)ranges[member].began;
        latest_ns = fmax(latest_ns, loads[member].began_ns);
    }
    double total_ns = after_ns[0] + after_ns[1];
    double high_ns = latest_ns + total_ns;
    for (double low_ns = 0; high_ns - low_ns > 1 + high_ns * 1e-12;) {
        double middle_ns = (low_ns + high_ns) / 2;
        double sum_ns = 0;
        for (uint32_t member = 0; member < crew->count; member++) {
            sum_ns += load_until(&loads[member], middle_ns);
        }
        *(sum_ns < total_ns ? &low_ns : &high_ns) = middle_ns;
    }
    for (uint32_t member = 0; member < crew->count; member++) {
        stretch(stage, &ranges[member], &loads[member], load_until(&loads[member], high_ns),
                after_ns[1] / fmax(total_ns, 1));
    }
    free(loads);
}

void stage_scale_work(struct stage *stage) {
    const struct script *script = stage->script;
    enum freedom freedom = stage->question->freedom;
    scale_cells(stage);
    for (size_t index = 0; index < script->step_count; index++) {
        const struct step *step = &script->steps[index];
        double length_ns = (double)step->compute_ns * stage->cell_scales[step->cell];
        stage->lengths[index] = length_ns > 0 ? (vtime_t)(length_ns + 0.5) : 0;
    }
    for (size_t index = 0; index < script->crew_count; index++) {
        const struct crew *crew = &script->crews[index];
        if (freedom == FREEDOM_MOST || (freedom == FREEDOM_LIKELY && crew->evident)) {
            rebalance(stage, crew);
        }
    }
}

static ratio_t draw(struct stage *stage) { return region_mix(++stage->draws) >> 32; }

static bool names_lock(const struct stage *stage, const struct supposition *warp, uint32_t lock) {
    return warp->kind == TARGET_LOCK && warp->index == stage->script->locks[lock].name;
}

struct hold_warp stage_warp_hold(struct stage *stage, uint32_t lock, uint64_t regions) {
    struct hold_warp result = {.scale = 1};
    FOR_EACH_WARP(stage) {
        const struct effects *effects = &warp->effects;
        bool named = names_lock(stage, warp, lock);
        if (!named && !(warp->kind == TARGET_REGION && regions >> warp->index & 1)) {
            continue;
        }
        ratio_t drawn = draw(stage);
        if (named && drawn < effects->temporal_chance) {
            result.scale = real_of(effects->cost_scale);
            result.fixed_ns = effects->fixed_ns;
        }
        if (drawn < effects->ordering_chance && (!result.limit || effects->limit < result.limit)) {
            result.limit = effects->limit;
        }
        result.is_private |= drawn < effects->locality_chance;
    }
    return result;
}

double stage_mean_hold_ns(const struct stage *stage, const struct holds *holds) {
    double mean_ns =
        (double)holds->held_ns * fmax(0, stage->cell_scales[holds->cell]) / holds->count;
    FOR_EACH_WARP(stage) {
        if (names_lock(stage, warp, holds->lock)) {
            const struct effects *effects = &warp->effects;
            mean_ns = mean_ns * real_of(effects_mean_scale(effects)) +
                      real_of(effects->temporal_chance) * (double)effects->fixed_ns;
        }
    }
    return fmin(mean_ns, LONGEST_NS / holds->count);
}

vtime_t stage_warp_sleep(struct stage *stage, const struct step *step) {
    vtime_t length_ns = step->amount;
    FOR_EACH_WARP(stage) {
        if (warp->kind == TARGET_IO && warp->covers[step->object] &&
            draw(stage) < warp->effects.temporal_chance) {
            length_ns =
                vtime_min(effects_warp_span(&warp->effects, length_ns), (vtime_t)LONGEST_NS);
        }
    }
    return length_ns;
}
