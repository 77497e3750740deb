#include "tools/sim/estimate.h"

#include "tools/report/document.h"
#include "tools/sim/job.h"
#include "tools/sim/sampling.h"

#include <math.h>
#include <stdlib.h>

const json_t *survey_variant(const struct survey *survey, size_t sample, size_t variant) {
    return json_array_get(json_object_get(survey->samples[sample], "variants"), variant);
}

static struct counts scope_of(const struct survey *survey, size_t sample, size_t variant) {
    return job_counts(json_object_get(survey_variant(survey, sample, variant), "scope"));
}

static double useful(struct counts counts) {
    return fmax((double)counts.instructions - (double)counts.spun, 1);
}

static const json_t *listing_of(const struct survey *survey, size_t sample) {
    return json_array_get(survey->campaign->collection->points,
                          (size_t)count_at(survey->samples[sample], "point"));
}

static double busy_for_each(const struct survey *survey, size_t sample) {
    struct counts counts = scope_of(survey, sample, 0);
    return fmax((double)counts_busy(&counts), 1) / useful(counts);
}

static int by_point(const void *left, const void *right) {
    return (int)(count_at(*(json_t *const *)left, "point") -
                 count_at(*(json_t *const *)right, "point"));
}

static enum yardstick yardstick_of(const struct survey *survey, size_t sample) {
    /* Each thread's first and last unit are cut by the interval's ends. */
    enum { LEAST_UNITS = 16 };
    long long least = LEAST_UNITS + count_at(survey->samples[sample], "threads");
    bool ended = collection_is_whole(survey->campaign->collection);
    bool progressed = true;
    for (size_t index = 0; index < survey->campaign->variant_count; index++) {
        const json_t *variant = survey_variant(survey, sample, index);
        ended &= json_is_true(json_object_get(variant, "short"));
        progressed &= count_at(variant, "units") >= least;
    }
    return ended ? YARDSTICK_RUN : progressed ? YARDSTICK_PROGRESS : YARDSTICK_INSTRUCTIONS;
}

static double work_of(const struct survey *survey, size_t sample, size_t variant) {
    enum yardstick yardstick = survey->yardsticks[sample];
    return yardstick == YARDSTICK_RUN ? 1
           : yardstick == YARDSTICK_PROGRESS
               ? real_at(survey_variant(survey, sample, variant), "units")
               : useful(scope_of(survey, sample, variant));
}

/* What the stretch's units come to; infinite if they cannot tell. They say nothing of work that has
 * no marker, so they serve only where nearly every sample shows progress. */
static double instructions_by_units(const struct survey *survey, size_t sample) {
    const json_t *listing = listing_of(survey, sample);
    double units = real_at(survey_variant(survey, sample, 0), "units");
    return units > 0 && !collection_is_whole(survey->campaign->collection) &&
                   has_key(listing, "units") && 4 * survey->progress >= 3 * survey->count
               ? fmax(real_at(listing, "units"), 1) * useful(scope_of(survey, sample, 0)) / units
               : INFINITY;
}

/* Zero if unknown. */
static double instructions_of(const struct survey *survey, size_t sample) {
    const json_t *listing = listing_of(survey, sample);
    double by_units = instructions_by_units(survey, sample);
    if (collection_is_whole(survey->campaign->collection)) {
        return useful(scope_of(survey, sample, 0));
    }
    return survey->yardsticks[sample] == YARDSTICK_PROGRESS && isfinite(by_units)
               ? by_units
               : real_at(listing, "cpu_seconds") * real_at(listing, "pace");
}

static void weigh(struct survey *survey) {
    /* Simulated cycles for each second of the host's. */
    double *speeds = must_allocate(survey->count, sizeof *speeds);
    for (size_t index = 0; index < survey->count; index++) {
        survey->instructions[index] = instructions_of(survey, index);
        speeds[survey->known] = survey->instructions[index] * busy_for_each(survey, index) /
                                real_at(listing_of(survey, index), "cpu_seconds");
        survey->known += survey->instructions[index] > 0;
        survey->paced += real_at(listing_of(survey, index), "pace") > 0;
    }
    double speed = survey->known ? stats_median(speeds, survey->known)
                                 : 1e6 * survey->campaign->variants[0].machine.megahertz;
    for (size_t index = 0; index < survey->count; index++) {
        double guess = real_at(listing_of(survey, index), "cpu_seconds") * speed /
                       busy_for_each(survey, index);
        /* A crowded host can take long over the last few units, while the other threads spin. */
        survey->instructions[index] =
            fmin(survey->instructions[index] > 0 ? survey->instructions[index] : guess,
                 instructions_by_units(survey, index));
    }
    free(speeds);
}

struct survey survey_of(const struct campaign *campaign) {
    size_t most = json_array_size(campaign->samples);
    struct survey survey = {.campaign = campaign,
                            .samples = must_allocate(most, sizeof(json_t *)),
                            .instructions = must_allocate(most, sizeof(double)),
                            .yardsticks = must_allocate(most, sizeof(enum yardstick))};
    for (size_t index = 0; index < most; index++) {
        survey.samples[survey.count] = json_array_get(campaign->samples, index);
        survey.count += survey_variant(&survey, survey.count, campaign->variant_count - 1) != NULL;
    }
    qsort(survey.samples, survey.count, sizeof(json_t *), by_point);
    for (size_t index = 0; index < survey.count; index++) {
        survey.yardsticks[index] = yardstick_of(&survey, index);
        survey.progress += survey.yardsticks[index] == YARDSTICK_PROGRESS;
    }
    weigh(&survey);
    return survey;
}

void survey_free(struct survey *survey) {
    free(survey->samples);
    free(survey->instructions);
    free(survey->yardsticks);
}

enum yardstick survey_yardstick(const struct survey *survey) {
    return survey->count == 1                     ? survey->yardsticks[0]
           : 2 * survey->progress > survey->count ? YARDSTICK_PROGRESS
                                                  : YARDSTICK_INSTRUCTIONS;
}

double survey_weight(const struct survey *survey, size_t sample, size_t variant) {
    return survey->instructions[sample] / useful(scope_of(survey, sample, 0)) *
           work_of(survey, sample, 0) / work_of(survey, sample, variant);
}

/* Of the run's CPU time. */
static double covered_share(const struct survey *survey) {
    const json_t *points = survey->campaign->collection->points;
    double covered = 0;
    double all = 0;
    for (size_t index = 0; index < survey->count; index++) {
        covered += real_at(listing_of(survey, index), "cpu_seconds");
    }
    for (size_t index = 0; index < json_array_size(points); index++) {
        all += real_at(json_array_get(points, index), "cpu_seconds");
    }
    return covered / all;
}

/* For each sample, which the caller frees. If `warm`, as though cold misses had been hits. */
static double *cycles_of(const struct survey *survey, size_t variant, bool warm) {
    double *cycles = must_allocate(survey->count, sizeof *cycles);
    for (size_t index = 0; index < survey->count; index++) {
        struct counts counts = scope_of(survey, index, variant);
        double cold = (double)counts.stalls[STALL_DRAM] * (double)counts.cold_misses /
                      fmax((double)counts.llc_misses, 1);
        cycles[index] = survey_weight(survey, index, variant) *
                        fmax(real_at(survey_variant(survey, index, variant), "cycles"), 1) *
                        (warm ? fmax(1 - cold / fmax((double)counts_busy(&counts), 1), 1e-3) : 1);
    }
    return cycles;
}

/* Each interval starts after its warming, so none can show the start of the run. That may cost
 * anything from nothing to twice as much as the rest. */
static double unseen_share(const struct survey *survey) {
    double skipped = 0;
    double all = 0;
    for (size_t index = 0; index < survey->count; index++) {
        skipped += (real_at(listing_of(survey, index), "warming") +
                    (double)sampling_warm_up(survey->campaign->length)) /
                   (double)survey->count;
        all += survey->instructions[index];
    }
    return survey->count > 1 && all > 0 ? fmin(skipped * covered_share(survey) / all, 1) : 0;
}

double survey_cut_share(const struct survey *survey) {
    double cut = 0;
    double all = 0;
    for (size_t index = 0; index < survey->count; index++) {
        bool is_cut = has_key(listing_of(survey, index), "room") ||
                      json_is_true(json_object_get(survey_variant(survey, index, 0), "cut"));
        cut += is_cut ? survey->instructions[index] : 0;
        all += survey->instructions[index];
    }
    return survey->count > 1 ? cut / all : 0;
}

static struct interval hull(const struct survey *survey, struct interval own, struct interval other,
                            bool widens) {
    double factor = 1 + (widens ? fmin(unseen_share(survey) + survey_cut_share(survey), 1) : 0);
    return (struct interval){own.value, fmin(own.low, other.low) / factor,
                             fmax(own.high, other.high) * factor};
}

struct interval survey_ipc(const struct survey *survey, size_t variant, bool with_bias) {
    double *instructions = must_allocate(survey->count, sizeof *instructions);
    for (size_t index = 0; index < survey->count; index++) {
        instructions[index] =
            survey_weight(survey, index, variant) * useful(scope_of(survey, index, variant));
    }
    struct interval figures[2];
    for (int warm = 0; warm < 2; warm++) {
        double *cycles = cycles_of(survey, variant, warm && with_bias);
        figures[warm] = stats_ratio(instructions, cycles, survey->count);
        free(cycles);
    }
    free(instructions);
    return hull(survey, figures[0], figures[1], with_bias);
}

struct interval survey_speedup(const struct survey *survey, size_t before, size_t after,
                               bool with_bias) {
    const struct variant *variants = survey->campaign->variants;
    double clocks = (double)variants[after].machine.megahertz / variants[before].machine.megahertz;
    struct interval figures[2];
    for (int warm = 0; warm < 2; warm++) {
        double *slow = cycles_of(survey, before, warm && with_bias);
        double *fast = cycles_of(survey, after, warm && with_bias);
        figures[warm] = stats_ratio(slow, fast, survey->count);
        free(slow);
        free(fast);
    }
    struct interval figure = hull(survey, figures[0], figures[1], with_bias);
    return (struct interval){figure.value * clocks, figure.low * clocks, figure.high * clocks};
}

struct interval survey_seconds(const struct survey *survey, size_t variant) {
    double *spans = must_allocate(survey->count, sizeof *spans);
    double covered = 0;
    for (size_t index = 0; index < survey->count; index++) {
        covered += spans[index] = real_at(listing_of(survey, index), "cpu_seconds");
    }
    struct interval figures[2];
    for (int warm = 0; warm < 2; warm++) {
        double *cycles = cycles_of(survey, variant, warm);
        figures[warm] = stats_ratio(cycles, spans, survey->count);
        free(cycles);
    }
    free(spans);
    struct interval figure = hull(survey, figures[0], figures[1], true);
    double scale = covered / covered_share(survey) /
                   (1e6 * survey->campaign->variants[variant].machine.megahertz);
    return (struct interval){figure.value * scale, figure.low * scale, figure.high * scale};
}

double survey_cold_share(const struct survey *survey, size_t variant) {
    double *cold = cycles_of(survey, variant, false);
    double *warm = cycles_of(survey, variant, true);
    double share = 1 - stats_ratio(warm, cold, survey->count).value;
    free(cold);
    free(warm);
    return share;
}

struct interval survey_headline(const struct survey *survey) {
    size_t last = survey->campaign->variant_count - 1;
    struct interval widest =
        last ? survey_speedup(survey, 0, last, false) : survey_ipc(survey, 0, false);
    for (size_t variant = 1; variant < last; variant++) {
        struct interval other = survey_speedup(survey, 0, variant, false);
        widest = other.high / other.value > widest.high / widest.value ? other : widest;
    }
    return widest;
}
