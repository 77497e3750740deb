#include "tools/sim/estimate.h"

#include "tools/cli/stats.h"
#include "tools/report/document.h"
#include "tools/sim/job.h"

#include <math.h>
#include <stdlib.h>

const json_t *survey_variant(const struct survey *survey, size_t sample, size_t variant) {
    return json_array_get(json_object_get(survey->samples[sample], "variants"), variant);
}

static struct counts whole_of(const struct survey *survey, size_t sample, size_t variant) {
    return job_counts(json_object_get(survey_variant(survey, sample, variant), "whole"));
}

static double useful(struct counts counts) {
    return fmax((double)counts.instructions - (double)counts.spun, 1);
}

static const json_t *listing_of(const struct survey *survey, size_t sample) {
    return json_array_get(survey->campaign->collection->points,
                          (size_t)count_at(survey->samples[sample], "point"));
}

static double busy_for_each(const struct survey *survey, size_t sample) {
    struct counts counts = whole_of(survey, sample, 0);
    return fmax((double)counts_busy(&counts), 1) / useful(counts);
}

static int by_point(const void *left, const void *right) {
    return (int)(count_at(*(json_t *const *)left, "point") -
                 count_at(*(json_t *const *)right, "point"));
}

struct survey survey_of(const struct campaign *campaign) {
    size_t most = json_array_size(campaign->samples);
    struct survey survey = {campaign, must_allocate(most, sizeof(json_t *)),
                            must_allocate(most, sizeof(double)), 0, 0};
    double *speeds =
        must_allocate(most, sizeof *speeds); /* simulated cycles for each second of the host's */
    for (size_t index = 0; index < most; index++) {
        survey.samples[survey.count] = json_array_get(campaign->samples, index);
        if (survey_variant(&survey, survey.count, campaign->variant_count - 1)) {
            speeds[survey.paced] = real_at(listing_of(&survey, survey.count), "pace") *
                                   busy_for_each(&survey, survey.count);
            survey.paced += speeds[survey.paced] > 0;
            survey.count++;
        }
    }
    qsort(survey.samples, survey.count, sizeof(json_t *), by_point);
    double speed = survey.paced ? stats_median(speeds, survey.paced) : 1;
    for (size_t index = 0; index < survey.count; index++) {
        double pace = real_at(listing_of(&survey, index), "pace");
        survey.instructions[index] = real_at(listing_of(&survey, index), "cpu_seconds") *
                                     (pace > 0 ? pace : speed / busy_for_each(&survey, index));
    }
    free(speeds);
    return survey;
}

void survey_free(struct survey *survey) {
    free(survey->samples);
    free(survey->instructions);
}

double survey_weight(const struct survey *survey, size_t sample, size_t variant) {
    return survey->instructions[sample] / useful(whole_of(survey, sample, variant));
}

/* By the usual linearisation, about the logarithm so that the interval stays positive. Each stretch
 * of the run has its sample, so a phase adds error only at its edges. The variance is therefore
 * that between neighbours, whose differences overlap and so have two thirds of the degrees of
 * freedom. */
struct interval estimate_ratio(const double *tops, const double *bottoms, size_t count) {
    double top = 0;
    double bottom = 0;
    for (size_t index = 0; index < count; index++) {
        top += tops[index];
        bottom += bottoms[index];
    }
    if (!(top > 0 && bottom > 0)) {
        return (struct interval){0};
    }
    double squares = 0;
    for (size_t index = 1; index < count; index++) {
        squares += pow((tops[index] - tops[index - 1]) / top -
                           (bottoms[index] - bottoms[index - 1]) / bottom,
                       2) /
                   2;
    }
    double margin = count < 2 ? 0
                              : stats_student_t((2 * count - 1) / 3) *
                                    sqrt(squares * (double)count / (double)(count - 1));
    return (struct interval){top / bottom, top / bottom * exp(-margin), top / bottom * exp(margin)};
}

/* For each sample, which the caller frees. If `warm`, as though cold misses had been hits. */
static double *cycles_of(const struct survey *survey, size_t variant, bool warm) {
    double *cycles = must_allocate(survey->count, sizeof *cycles);
    for (size_t index = 0; index < survey->count; index++) {
        struct counts counts = whole_of(survey, index, variant);
        double cold = (double)counts.stalls[STALL_DRAM] * (double)counts.cold_misses /
                      fmax((double)counts.llc_misses, 1);
        cycles[index] = survey_weight(survey, index, variant) *
                        fmax(real_at(survey_variant(survey, index, variant), "cycles"), 1) *
                        (warm ? fmax(1 - cold / fmax((double)counts_busy(&counts), 1), 1e-3) : 1);
    }
    return cycles;
}

static struct interval hull(struct interval own, struct interval other) {
    return (struct interval){own.value, fmin(own.low, other.low), fmax(own.high, other.high)};
}

struct interval survey_ipc(const struct survey *survey, size_t variant, bool allows_cold) {
    struct interval figures[2];
    for (int warm = 0; warm < 2; warm++) {
        double *cycles = cycles_of(survey, variant, warm && allows_cold);
        figures[warm] = estimate_ratio(survey->instructions, cycles, survey->count);
        free(cycles);
    }
    return hull(figures[0], figures[1]);
}

struct interval survey_speedup(const struct survey *survey, size_t before, size_t after,
                               bool allows_cold) {
    const struct variant *variants = survey->campaign->variants;
    double clocks = (double)variants[after].machine.megahertz / variants[before].machine.megahertz;
    struct interval figures[2];
    for (int warm = 0; warm < 2; warm++) {
        double *slow = cycles_of(survey, before, warm && allows_cold);
        double *fast = cycles_of(survey, after, warm && allows_cold);
        figures[warm] = estimate_ratio(slow, fast, survey->count);
        free(slow);
        free(fast);
    }
    struct interval figure = hull(figures[0], figures[1]);
    return (struct interval){figure.value * clocks, figure.low * clocks, figure.high * clocks};
}

double survey_seconds(const struct survey *survey, size_t variant) {
    const json_t *points = survey->campaign->collection->points;
    double *cycles = cycles_of(survey, variant, false);
    double sum = 0;
    double covered = 0;
    double all = 0;
    for (size_t index = 0; index < survey->count; index++) {
        sum += cycles[index];
        covered += real_at(listing_of(survey, index), "cpu_seconds");
    }
    for (size_t index = 0; index < json_array_size(points); index++) {
        all += real_at(json_array_get(points, index), "cpu_seconds");
    }
    free(cycles);
    return sum * all / covered / (1e6 * survey->campaign->variants[variant].machine.megahertz);
}
