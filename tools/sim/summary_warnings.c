/* What a simulation's figures may be wrong by, and why. */
#include "common/text.h"
#include "tools/cli/result.h"
#include "tools/sim/job.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/summary.h"

#include <math.h>
#include <stdlib.h>

enum { FEW_SAMPLES = 10, FEW_IN_TARGET = 5 };
static const double NOTICEABLE = 0.03;

struct review {
    const json_t *result;
    const struct survey *survey;
    struct side sides[2];
    json_t *warnings;
};

#define WARN(...) result_warn(review->warnings, __VA_ARGS__)

static void check_samples(const struct review *review) {
    const struct campaign *campaign = review->survey->campaign;
    size_t count = review->survey->count;
    long long failed = count_at(review->result, "failed_samples");
    const char *reason =
        text_at(json_array_get(json_object_get(review->result, "failures"), 0), "reason");
    bool too_long = strstr(reason, "missing") &&
                    (long long)campaign->length > count_at(campaign->collection->index, "length");
    if ((double)failed > NOTICEABLE * (double)json_array_size(campaign->samples)) {
        WARN("%lld of %zu samples failed and are left out, which biases the figures if they were "
             "of other work; most often, %s%s",
             failed, json_array_size(campaign->samples), reason,
             too_long ? "; give `warpsight sample` this --length too" : "");
    }
    if (collection_is_whole(campaign->collection)) {
        if (survey_yardstick(review->survey) != YARDSTICK_RUN) {
            WARN("--length ended the simulation before the program, so the figures are of its "
                 "start alone");
        }
        return;
    }
    if (count < FEW_SAMPLES) {
        WARN(count == 1 ? "%zu sample gives no interval, so its error is unknown; sample a longer "
                          "run, or ask for more --samples"
                        : "%zu samples may miss a phase of the program; sample a longer run, or "
                          "ask for more --samples",
             count);
    }
    struct interval figure = survey_headline(review->survey);
    if (campaign->precision > 0 && figure.high > figure.value * (1 + campaign->precision)) {
        WARN("the live-points ran out at a precision of %.1f%%; `warpsight sample --samples %.0f` "
             "would reach about %.3g%%",
             100 * (figure.high / figure.value - 1),
             ceil((double)count *
                  pow(log(figure.high / figure.value) / log1p(campaign->precision), 2)),
             100 * campaign->precision);
    }
}

static size_t count_flag(const struct review *review, const char *key) {
    size_t count = 0;
    for (size_t sample = 0; sample < review->survey->count; sample++) {
        const json_t *value =
            json_object_get(survey_variant(review->survey, sample, review->sides[0].variant), key);
        count += json_object_size(value) ||
                 json_is_true(json_object_get(review->survey->samples[sample], key));
    }
    return count;
}

static void check_endings(const struct review *review) {
    size_t lost = count_flag(review, "unmodelled");
    char calls[256] = "";
    const char *name;
    json_t *count;
    json_object_foreach(json_object_get(review->result, "unmodelled_calls"), name, count) {
        text_append(calls, sizeof calls, "%s%s", *calls ? ", " : "", name);
    }
    if (lost && collection_is_whole(review->survey->campaign->collection)) {
        WARN("the simulation ended at the first system call that is not modelled (%s), so the "
             "figures lack all that comes after it",
             calls);
    } else if (4 * lost > review->survey->count) {
        WARN("in %zu of %zu samples a thread left at a system call that is not modelled (%s), so "
             "fewer cores may be busy than really "
             "are; time in the kernel is never simulated",
             lost, review->survey->count, calls);
    }
    double cut_share = survey_cut_share(review->survey);
    if (cut_share > 5 * NOTICEABLE) {
        WARN("a system call or an ending cut short the samples of %.0f%% of the work, so what "
             "comes just after those is under-represented, in the tables too; the intervals allow "
             "for that, and a shorter --length and --warming lessen it",
             100 * cut_share);
    }
    const json_t *index = review->survey->campaign->collection->index;
    if (has_key(index, "gap")) {
        WARN("the program makes a system call or leaves the region about every %lld instructions, "
             "so warming and intervals were made far shorter than that; its caches and predictor "
             "may be colder than they really are",
             count_at(index, "gap"));
    }
    if (count_flag(review, "partial_stacks")) {
        WARN("in %zu of the samples a stack could not be followed to its start, so a target that "
             "was "
             "entered before may be missed",
             count_flag(review, "partial_stacks"));
    }
}

static void check_warming(const struct review *review) {
    double wider = 1 / (1 - survey_cold_share(review->survey, review->sides[0].variant)) - 1;
    if (wider > NOTICEABLE && collection_is_whole(review->survey->campaign->collection)) {
        WARN("the caches start empty, so IPC may be up to %.0f%% higher", 100 * wider);
    } else if (wider > NOTICEABLE) {
        WARN("warming did not fill the last-level cache, so IPC may be up to %.0f%% higher, as the "
             "intervals allow; `warpsight sample --warming` sets "
             "its length, but a system call ends it",
             100 * wider);
    }
}

static void check_weights(const struct review *review) {
    const struct survey *survey = review->survey;
    double least = INFINITY;
    double most = 0;
    for (size_t sample = 0; sample < survey->count; sample++) {
        struct counts counts =
            job_counts(json_object_get(survey_variant(survey, sample, 0), "whole"));
        double cpi = (double)counts_busy(&counts) / (double)counts.instructions;
        least = fmin(least, cpi);
        most = fmax(most, cpi);
    }
    if (2 * survey->known < survey->count && most > 1.5 * least) {
        WARN("the host's pace is known for only %zu of %zu samples, and their CPIs range from %.1f "
             "to %.1f, so phases may be weighted wrongly",
             survey->known, survey->count, least, most);
    }
}

static void check_progress(const struct review *review) {
    const struct survey *survey = review->survey;
    size_t marked = 0;
    for (size_t sample = 0; sample < survey->count; sample++) {
        marked += count_at(survey_variant(survey, sample, 0), "units") > 0;
    }
    if (has_key(review->result, "speedup") && survey_yardstick(survey) == YARDSTICK_INSTRUCTIONS &&
        2 * marked > survey->count) {
        WARN("only %zu of %zu samples passed WARP_PROGRESS often enough to compare by it, so "
             "retries and aborted work count as useful; sample with a greater --length",
             survey->progress, survey->count);
    }
}

static void check_targets(const struct review *review) {
    const struct warps *targets = &review->survey->campaign->targets;
    for (size_t index = 0; index < targets->count; index++) {
        char *name = text_valid(targets->items[index].region);
        long long seen = count_at(
            document_find(json_object_get(review->result, "regions"), "name", name), "samples");
        if (!seen && survey_yardstick(review->survey) == YARDSTICK_RUN) {
            WARN("the simulation never met \"%s\"", name);
        } else if (!seen) {
            WARN("no sample met \"%s\", so its effect is unknown and left out; take more "
                 "--samples, or `warpsight sample --region` for a marked one",
                 name);
        } else if (seen < FEW_IN_TARGET && (size_t)seen < review->survey->count) {
            WARN("only %lld sample%s met \"%s\", so its figures are rough; take more --samples",
                 seen, plural(seen), name);
        }
        free(name);
    }
    for (size_t index = 0; index < review->sides[1].warps->count; index++) {
        const struct effect *locality =
            &review->sides[1].warps->items[index].effects[EFFECT_LOCALITY];
        if (locality->form == FORM_HIT && locality->amount == 2 &&
            strcasecmp(review->sides[1].machine, "atom") != 0) {
            WARN("the simulated machine has no cache between the first level and the last, so "
                 "hit:l2 is taken as a hit in the last");
            return;
        }
    }
}

/* A sample from before the constructors has none that is. */
static bool is_ever_tallied(const json_t *markers, const char *name) {
    bool tallied = false;
    for (size_t index = 0; index < json_array_size(markers); index++) {
        const json_t *marker = json_array_get(markers, index);
        tallied |= json_is_true(json_object_get(marker, "tallied")) &&
                   strcmp(text_at(marker, "name"), name) == 0;
    }
    return tallied;
}

static void check_collection(const struct review *review) {
    const struct campaign *campaign = review->survey->campaign;
    size_t index;
    const json_t *marker;
    json_array_foreach(json_object_get(campaign->collection->index, "markers"), index, marker) {
        if (count_at(marker, "kind") != MARKER_PROGRESS &&
            !is_ever_tallied(json_object_get(campaign->collection->index, "markers"),
                             text_at(marker, "name"))) {
            WARN("the markers of \"%s\" could not be followed natively, so a thread counts as in "
                 "it only from its next WARP_BEGIN; link the program dynamically",
                 text_at(marker, "name"));
            break;
        }
    }
    if (count_at(campaign->collection->index, "processes") > 1) {
        WARN("the samples are of %lld processes, each simulated alone",
             count_at(campaign->collection->index, "processes"));
    }
    if (campaign->settings.mode == MODE_FUNCTIONAL_FIRST) {
        WARN("functional-first never corrects a race, so its figures may be of an execution that "
             "this machine could not have");
    }
}

/* No one core has so large a cache. */
static void check_host(const struct review *review) {
    enum { MOST_PLAUSIBLE_MIB = 128 };
    for (size_t index = 0; index < COUNT_OF(review->sides); index++) {
        const struct side *side = &review->sides[index];
        unsigned size = review->survey->campaign->variants[side->variant].machine.llc.size >> 20;
        if (strcasecmp(side->machine, MACHINE_HOST_IN_ORDER) == 0 && size > MOST_PLAUSIBLE_MIB) {
            WARN("the processor reports a last-level cache of %u MiB, which may be a whole "
                 "socket's and hide misses to DRAM; "
                 "a --machine file with preset = " MACHINE_HOST_IN_ORDER
                 " can give [llc] its true size",
                 size);
            return;
        }
    }
}

static void check_likeness(const struct review *review) {
    if (strcasecmp(review->sides[1].machine, "host") == 0 &&
        json_is_number(json_object_get(review->result, "seconds"))) {
        WARN("\"host\" is an ideal likeness of one undisturbed core, so real times may be half or "
             "three "
             "times this one; the interval allows only for sampling");
    }
}

static void check_threads(const struct review *review) {
    const struct campaign *campaign = review->survey->campaign;
    long long sampled = count_at(campaign->collection->index, "cores");
    long long cores = campaign->variants[review->sides[1].variant].machine.cores;
    long long most = 0;
    const char *unbalanced = "";
    for (size_t index = 0; index < review->survey->count; index++) {
        const json_t *sample = review->survey->samples[index];
        most = count_at(sample, "threads") > most ? count_at(sample, "threads") : most;
        unbalanced = has_key(sample, "unbalanced") ? text_at(sample, "unbalanced") : unbalanced;
    }
    if (cores > most && cores > sampled) {
        WARN("the samples have at most %lld thread%s, so the rest of the %lld cores are idle; if "
             "the program sizes its pools by the cores, sample it with --cores %lld",
             most, plural(most), cores, cores);
    }
    if (cores < most &&
        real_at(json_object_get(review->result, "total"), "spin_share") > 5 * NOTICEABLE) {
        WARN("there are more threads than cores and none is ever preempted, so spinning may be far "
             "overstated; use more --cores, or sample with --cores %lld",
             cores);
    }
    if (*unbalanced) {
        WARN("a thread has begun \"%s\" hundreds of times more than it has ended it; unless that "
             "is recursion, a WARP_END is being skipped and the region covers too much",
             unbalanced);
    }
}

void summary_warn(json_t *result, const struct survey *survey, struct side baseline,
                  struct side subject) {
    struct review review = {
        result, survey, {baseline, subject}, json_object_get(result, "warnings")};
    check_samples(&review);
    check_endings(&review);
    check_warming(&review);
    check_weights(&review);
    check_progress(&review);
    check_targets(&review);
    check_collection(&review);
    check_host(&review);
    check_likeness(&review);
    check_threads(&review);
}
