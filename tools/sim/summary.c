#include "tools/sim/summary.h"

#include "common/text.h"
#include "tools/cli/result.h"
#include "tools/sim/breakdown.h"
#include "tools/sim/job.h"
#include "tools/sim/machine_file.h"

#include <stdlib.h>

const char *const summary_modes[3] = {"optimistic", "timing-directed", "functional-first"};

static const char *const yardsticks[] = {"instructions", "progress", "run"};

static void put_interval(json_t *object, const char *name, struct interval figure) {
    char key[32];
    result_put(object, name, json_real(figure.value));
    snprintf(key, sizeof key, "%s_low", name);
    result_put(object, key, json_real(figure.low));
    snprintf(key, sizeof key, "%s_high", name);
    result_put(object, key, json_real(figure.high));
}

static void put_figures(json_t *object, const struct survey *survey, struct side side) {
    for (size_t sample = 0; sample < survey->count; sample++) {
        const json_t *variant = survey_variant(survey, sample, side.variant);
        struct counts counts = job_counts(json_object_get(variant, "scope"));
        result_add_count(object, "instructions", (json_int_t)counts.instructions);
        result_add_count(object, "spinning_instructions", (json_int_t)counts.spun);
        result_add_count(object, "units", count_at(variant, "units"));
        result_add_count(object, "cycles", count_at(variant, "cycles"));
        result_add_count(object, "violations", count_at(variant, "violations"));
        if (has_key(variant, "rtl_clocks")) {
            result_add_count(object, "rtl_clocks", count_at(variant, "rtl_clocks"));
        }
    }
    put_interval(object, "ipc", survey_ipc(survey, side.variant, true));
    if (2 * survey->known >= survey->count) {
        put_interval(object, "seconds", survey_seconds(survey, side.variant));
    } else {
        result_put(object, "seconds", json_null());
    }
    result_put(object, "machine",
               machine_describe(&survey->campaign->variants[side.variant].machine, side.machine));
}

/* Reasons that differ only in their addresses are one. */
static bool is_same_reason(const char *a, const char *b) {
    while (*a && *a == *b) {
        bool at_address = strncmp(a, "0x", 2) == 0 && strncmp(b, "0x", 2) == 0;
        a += at_address ? strspn(a, "0123456789abcdefx") : 1;
        b += at_address ? strspn(b, "0123456789abcdefx") : 1;
    }
    return *a == *b;
}

/* The commonest first. */
static json_t *failures_of(const struct campaign *campaign) {
    json_t *failures = json_array();
    size_t index;
    const json_t *sample;
    json_array_foreach(campaign->samples, index, sample) {
        if (!has_key(sample, "reason")) {
            continue;
        }
        size_t at = 0;
        while (at < json_array_size(failures) &&
               !is_same_reason(text_at(json_array_get(failures, at), "reason"),
                               text_at(sample, "reason"))) {
            at++;
        }
        if (at == json_array_size(failures)) {
            json_array_append_new(failures, json_pack("{ss}", "reason", text_at(sample, "reason")));
        }
        json_t *failure = json_array_get(failures, at);
        result_add_count(failure, "samples", 1);
        if (at && count_at(failure, "samples") > count_at(json_array_get(failures, 0), "samples")) {
            json_array_insert(failures, 0, failure);
            json_array_remove(failures, at + 1);
        }
    }
    return failures;
}

static void put_endings(json_t *result, const struct survey *survey, size_t variant) {
    json_t *calls = json_object();
    result_add_count(result, "short_samples", 0);
    for (size_t sample = 0; sample < survey->count; sample++) {
        const char *name;
        json_t *count;
        result_add_count(
            result, "short_samples",
            json_is_true(json_object_get(survey_variant(survey, sample, variant), "short")) &&
                survey_yardstick(survey) != YARDSTICK_RUN);
        json_object_foreach(json_object_get(survey_variant(survey, sample, variant), "unmodelled"),
                            name, count) {
            result_add_count(calls, name, json_integer_value(count));
        }
    }
    result_put(result, "unmodelled_calls", calls);
}

static json_t *question_of(const struct survey *survey, struct side side) {
    json_t *question = json_object();
    struct request request = {.warps = *side.warps,
                              .cores = {survey->campaign->variants[side.variant].machine.cores},
                              .core_count = 1};
    result_put_question(question, &request);
    return question;
}

static json_t *configuration_of(const struct survey *survey, struct side subject) {
    const struct campaign *campaign = survey->campaign;
    json_t *index = campaign->collection->index;
    json_t *configuration = question_of(survey, subject);
    json_object_update_new(
        configuration,
        json_pack("{sO sO? ss ss sI sI si sf}", "program", json_object_get(index, "program"),
                  "region", json_object_get(index, "region"), "mode",
                  summary_modes[campaign->settings.mode], "timing",
                  campaign->timing->rtl ? "rtl" : "c", "length", (json_int_t)campaign->length,
                  "seed", (json_int_t)campaign->seed, "jobs", (int)campaign->jobs, "precision",
                  campaign->precision));
    json_object_set(configuration, "from", json_object_get(index, "from"));
    return configuration;
}

/* A fixed cost is paid on entry, so the samples must have seen enough of those. */
static bool check_entries(const struct survey *survey, struct side side, struct error *error) {
    enum { LEAST_ENTRIES = 20 };
    for (size_t index = 0; index < side.warps->count; index++) {
        const struct warp *warp = &side.warps->items[index];
        char *name = text_valid(warp->region);
        long long entries = 0;
        for (size_t sample = 0; sample < survey->count; sample++) {
            entries += count_at(
                json_object_get(
                    json_object_get(survey_variant(survey, sample, side.variant), "regions"), name),
                "entries");
        }
        free(name);
        if (warp->effects[EFFECT_TEMPORAL].form == FORM_FIXED && entries < LEAST_ENTRIES &&
            survey_yardstick(survey) != YARDSTICK_RUN) {
            return FAIL(error, STATUS_FAILED,
                        "%s: the samples saw only %lld entries, too few to tell what a fixed cost "
                        "for each comes to; `warpsight run` counts them all",
                        warp->origin, entries);
        }
    }
    return true;
}

/* Whole runs compare only if they end at the same place. */
static bool check_ends(const struct survey *survey, struct side baseline, struct side side,
                       struct error *error) {
    if (!collection_is_whole(survey->campaign->collection)) {
        return true;
    }
    json_t *ours = json_object_get(survey_variant(survey, 0, side.variant), "unmodelled");
    json_t *theirs = json_object_get(survey_variant(survey, 0, baseline.variant), "unmodelled");
    return survey_yardstick(survey) != YARDSTICK_RUN || json_equal(ours, theirs) ||
           FAIL(error, STATUS_FAILED,
                "the runs to compare ended at different places, one at %s, which is not modelled; "
                "sample without --from",
                json_object_iter_key(json_object_iter(json_object_size(ours) ? ours : theirs)));
}

json_t *summary_of_side(const struct survey *survey, struct side baseline, struct side side,
                        struct error *error) {
    if (!check_entries(survey, side, error) || !check_ends(survey, baseline, side, error)) {
        return NULL;
    }
    json_t *row = question_of(survey, side);
    put_figures(row, survey, side);
    put_interval(row, "speedup",
                 side.variant == baseline.variant
                     ? (struct interval){.value = 1, .low = 1, .high = 1}
                     : survey_speedup(survey, baseline.variant, side.variant, true));
    return row;
}

json_t *summary_of(const struct survey *survey, struct side baseline, struct side subject,
                   struct error *error) {
    const struct campaign *campaign = survey->campaign;
    json_t *failures = failures_of(campaign);
    if (!survey->count) {
        error_set(error, STATUS_FAILED, "no sample could be simulated: %s",
                  text_at(json_array_get(failures, 0), "reason"));
        json_decref(failures);
        return NULL;
    }
    if (!check_entries(survey, baseline, error) || !check_entries(survey, subject, error) ||
        !check_ends(survey, baseline, subject, error)) {
        json_decref(failures);
        return NULL;
    }
    json_t *result = result_new("sim", json_array());
    result_add_count(result, "samples", (json_int_t)survey->count);
    put_figures(result, survey, subject);
    if (baseline.variant != subject.variant) {
        json_t *before = question_of(survey, baseline);
        put_interval(result, "speedup",
                     survey_speedup(survey, baseline.variant, subject.variant, true));
        put_figures(before, survey, baseline);
        result_put(result, "baseline", before);
    }
    result_put(result, "host_seconds", json_real(campaign->host_seconds));
    result_add_count(result, "live_points",
                     (json_int_t)json_array_size(campaign->collection->points));
    result_add_count(result, "failed_samples",
                     (json_int_t)(json_array_size(campaign->samples) - survey->count));
    result_add_count(result, "resumed_samples", (json_int_t)campaign->resumed);
    result_add_count(result, "paced_samples", (json_int_t)survey->paced);
    result_add_count(result, "progress_samples", (json_int_t)survey->progress);
    result_put(result, "yardstick", json_string(yardsticks[survey_yardstick(survey)]));
    put_endings(result, survey, baseline.variant);
    result_put(result, "failures", failures);
    breakdown_add(result, survey, baseline.variant, subject.variant);
    result_put(result, "configuration", configuration_of(survey, subject));
    summary_warn(result, survey, baseline, subject);
    summary_add_parallel(result, survey);
    return result;
}
