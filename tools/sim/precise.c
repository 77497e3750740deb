#include "tools/sim/precise.h"

#include "common/text.h"
#include "tools/cli/ending.h"
#include "tools/cli/output.h"
#include "tools/cli/result.h"
#include "tools/cli/rounds.h"
#include "tools/sim/atlas.h"
#include "tools/sim/breakdown.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/pool.h"
#include "tools/sim/sampling.h"
#include "tools/sim/summary.h"

#include <stdlib.h>
#include <unistd.h>

enum { SAMPLES = 20 };

/* Variants. */
struct pair {
    size_t plain;
    size_t all_private;
};

struct precise {
    struct experiment *experiment;
    const char *machine_name;
    struct machine machine;
    struct timing_choice timing;
    struct campaign campaign;
    struct warps locality; /* the request's warps, with no other effects */
    struct pair pairs[MACHINE_MOST_CORES + 1];
    bool has_pair[MACHINE_MOST_CORES + 1];
    size_t *variants; /* by trial */
};

static bool copy_warps(struct precise *precise, struct error *error) {
    const struct warps *warps = &precise->experiment->request->warps;
    for (size_t index = 0; index < warps->count; index++) {
        const struct warp *warp = &warps->items[index];
        if (warp_has(warp, EFFECT_LOCALITY)) {
            warps_target(&precise->locality, warp->region, warp->origin, error)
                ->effects[EFFECT_LOCALITY] = warp->effects[EFFECT_LOCALITY];
        }
        if (warp->kind == TARGET_FUNCTION || warp->kind == TARGET_LINE ||
            warp_has(warp, EFFECT_LOCALITY)) {
            warps_target(&precise->campaign.targets, warp->region, warp->origin, error);
        }
    }
    return atlas_check(precise->campaign.collection, &precise->locality, error);
}

static struct pair pair_on(struct precise *precise, unsigned cores) {
    const struct request *request = precise->experiment->request;
    precise->machine.cores = cores;
    if (!precise->has_pair[cores]) {
        precise->has_pair[cores] = true;
        precise->pairs[cores].plain =
            campaign_add(&precise->campaign, &precise->machine, NULL, false);
        precise->pairs[cores].all_private = /* Within the host's cores it would cancel out. */
            request_most_cores(request) <= request->host_cores
                ? precise->pairs[cores].plain
                : campaign_add(&precise->campaign, &precise->machine, NULL, true);
    }
    return precise->pairs[cores];
}

static size_t variant_for(struct precise *precise, const struct trial *trial) {
    struct warps applied = trial->kind == TRIAL_WARPED ? precise->locality : (struct warps){0};
    for (size_t index = 0; trial->kind == TRIAL_ALONE && index < precise->locality.count; index++) {
        if (strcmp(precise->locality.items[index].region,
                   precise->experiment->request->warps.items[trial->warp].region) == 0) {
            applied = (struct warps){&precise->locality.items[index], 1};
        }
    }
    pair_on(precise, trial->host_cores);
    size_t plain = pair_on(precise, trial->cores).plain;
    return applied.count ? campaign_add(&precise->campaign, &precise->machine, &applied, false)
                         : plain;
}

static void add_ratio(const struct precise *precise, const struct survey *survey,
                      struct trial *trial, const char *region) {
    struct pair host = precise->pairs[trial->host_cores];
    double own =
        breakdown_own_cost(survey, precise->variants[trial - precise->experiment->trials], region);
    double own_private =
        breakdown_own_cost(survey, precise->pairs[trial->cores].all_private, region);
    double native = breakdown_own_cost(survey, host.plain, region);
    double native_private = breakdown_own_cost(survey, host.all_private, region);
    if (own > 0 && own_private > 0) {
        *APPEND(trial->ratios, trial->ratio_count) = (struct cost_ratio){
            region ? text_unescaped(region) : NULL,
            own / own_private / (native > 0 && native_private > 0 ? native / native_private : 1)};
    }
}

/* Returns the list for the result. */
static json_t *set_ratios(const struct precise *precise, const struct survey *survey,
                          const json_t *regions) {
    const struct experiment *experiment = precise->experiment;
    json_t *list = json_array();
    for (struct trial *trial = experiment->trials;
         trial < experiment->trials + experiment->trial_count; trial++) {
        size_t variant = precise->variants[trial - experiment->trials];
        size_t plain = precise->pairs[trial->cores].plain;
        if (variant == plain && trial->cores == trial->host_cores) {
            continue;
        }
        add_ratio(precise, survey, trial, NULL);
        for (size_t index = 0; index < json_array_size(regions); index++) {
            add_ratio(precise, survey, trial, text_at(json_array_get(regions, index), "name"));
        }
        json_t *ratios = json_array();
        for (size_t index = 0; index < trial->ratio_count; index++) {
            json_array_append_new(ratios, json_pack("{so sf}", "region",
                                                    document_string(trial->ratios[index].region),
                                                    "ratio", trial->ratios[index].ratio));
        }
        struct interval gain = survey_speedup(survey, plain, variant, true);
        json_array_append_new(
            list, json_pack("{ss si so sf sf so}", "kind", trial_kind_name(trial->kind), "cores",
                            (int)trial->cores, "warp",
                            trial->kind == TRIAL_ALONE
                                ? result_warp_text(&experiment->request->warps.items[trial->warp])
                                : json_null(),
                            "low", gain.low / gain.value, "high", gain.high / gain.value, "ratios",
                            ratios));
    }
    return list;
}

static json_t *simulate_trials(struct precise *precise, struct error *error) {
    struct experiment *experiment = precise->experiment;
    unsigned most = request_most_cores(experiment->request);
    precise->variants = must_allocate(experiment->trial_count, sizeof *precise->variants);
    for (size_t index = 0; index < experiment->trial_count; index++) {
        precise->variants[index] = variant_for(precise, &experiment->trials[index]);
    }
    precise->campaign.length = (uint64_t)count_at(precise->campaign.collection->index, "length");
    if (!campaign_run(&precise->campaign, error)) {
        return NULL;
    }
    struct survey survey = survey_of(&precise->campaign);
    struct side baseline = {precise->pairs[most].plain, precise->machine_name, &(struct warps){0}};
    struct side subject = {
        precise->variants[experiment_outcome(experiment, most) - experiment->trials],
        precise->machine_name, &precise->locality};
    json_t *simulation = summary_of(&survey, baseline, subject, error);
    if (simulation) {
        result_put(simulation, "applied",
                   set_ratios(precise, &survey, json_object_get(simulation, "regions")));
    }
    survey_free(&survey);
    return simulation;
}

static bool sample_program(const struct precise *precise, const char *program_path,
                           const char *directory, struct collection *collection,
                           struct launch_outcome *last, struct error *error) {
    const struct request *request = precise->experiment->request;
    unsigned most = request_most_cores(request);
    struct sampling_plan plan = {.launch = {.path = program_path,
                                            .argv = request->argv,
                                            .input = request->input ? request->input : "/dev/null",
                                            .hide_output = !request->show_output},
                                 .directory = directory,
                                 .samples = SAMPLES,
                                 .cores = most == request->host_cores ? 0 : most,
                                 .jobs = precise->campaign.jobs,
                                 .seed = request->seed,
                                 .warming = {SAMPLING_WARMING, SAMPLING_LENGTH,
                                             machine_cache_size(&precise->machine), NULL, true,
                                             false}};
    bool sampled =
        rounds_prepare(request, last, error) && sampling_run(&plan, collection, last, error);
    if (last->interruption) {
        return FAIL(error, STATUS_SIGNAL_BASE + last->interruption,
                    "interrupted; nothing is projected");
    }
    if (last->wait_status && collection->folder) {
        char *ending = ending_describe(last->wait_status);
        error_set(error, STATUS_FAILED, "no projection: while it was sampled, %s %s",
                  request->argv[0], ending);
        free(ending);
        return false;
    }
    if (!last->wait_status) {
        last->error_tail[0] = '\0';
    }
    return sampled;
}

/* An engine for the most cores serves for fewer. */
static bool choose_machine(struct precise *precise, struct error *error) {
    const struct request *request = precise->experiment->request;
    unsigned most = request_most_cores(request);
    if (request->timing && !timing_choice_parse(request->timing, &precise->timing.rtl, error)) {
        return false;
    }
    precise->machine_name = timing_choice_machine(&precise->timing, precise->machine_name);
    if (!machine_load(precise->machine_name, 1, &precise->machine, error)) {
        return false;
    }
    precise->machine.cores = most > request->host_cores ? most : request->host_cores;
    return timing_choice_prepare(&precise->timing, &precise->machine, precise->machine_name, error);
}

json_t *precise_prepare(struct experiment *experiment, const char *program_path,
                        struct launch_outcome *last, struct error *error) {
    const struct request *request = experiment->request;
    const char *temporary = getenv("TMPDIR");
    char *directory =
        text_format("%s/warpsight-XXXXXX", temporary && *temporary ? temporary : "/tmp");
    struct collection collection = {0};
    struct precise *precise = must_allocate(1, sizeof *precise);
    *precise = (struct precise){.experiment = experiment,
                                .machine_name = request->machine ? request->machine : "host",
                                .campaign = {.collection = &collection,
                                             .timing = &precise->timing,
                                             .seed = request->seed,
                                             .jobs = pool_default_jobs()}};
    *last = (struct launch_outcome){0};
    bool ready = choose_machine(precise, error) &&
                 (mkdtemp(directory) || output_fail(directory, STATUS_FAILED, error)) &&
                 sample_program(precise, program_path, directory, &collection, last, error) &&
                 copy_warps(precise, error);
    json_t *simulation = ready ? simulate_trials(precise, error) : NULL;
    if (!simulation && error->status > STATUS_SIGNAL_BASE) {
        error_set(error, error->status, "interrupted; nothing is projected");
    }
    if (collection.folder) {
        collection_remove(&collection);
        rmdir(directory);
    }
    collection_free(&collection);
    campaign_free(&precise->campaign);
    timing_choice_free(&precise->timing);
    warps_free(&precise->locality);
    free(precise->variants);
    free(precise);
    free(directory);
    return simulation;
}

static void widen(json_t *projections, const json_t *applied, const char *warp) {
    size_t index;
    size_t at;
    json_t *projection;
    const json_t *item;
    json_array_foreach(projections, index, projection) {
        result_put(projection, "simulated", json_false());
        json_array_foreach(applied, at, item) {
            if (count_at(item, "cores") == count_at(projection, "cores") &&
                strcmp(text_at(item, "warp"), warp) == 0) {
                result_put(projection, "simulated", json_true());
                result_put(projection, "speedup_low",
                           json_real(real_at(projection, "speedup_low") * real_at(item, "low")));
                result_put(projection, "speedup_high",
                           json_real(real_at(projection, "speedup_high") * real_at(item, "high")));
            }
        }
    }
}

void precise_annotate(json_t *result, json_t *simulation) {
    const json_t *applied = json_object_get(simulation, "applied");
    json_t *each = json_object_get(result, "each");
    json_t *warnings = json_object_get(result, "warnings");
    size_t index;
    json_t *item;
    widen(json_object_get(result, "projections"), applied, "");
    json_array_foreach(each, index, item) {
        widen(json_object_get(item, "projections"), applied,
              json_array_size(each) > 1 ? text_at(item, "warp") : "");
    }
    const json_t *core = json_object_get(json_object_get(simulation, "machine"), "core");
    if (json_array_size(applied)) {
        result_warn(warnings,
                    "%s; the intervals do not allow for that, and without --precise "
                    "no-invalidation is measured on this host",
                    count_at(core, "rob")
                        ? "the simulated cores are more ideal than real ones, often by a fifth and "
                          "at times by half, so what a fix gains may be off by as much"
                        : "the simulated cores are in-order, so they overstate what misses cost "
                          "most processors");
    }
    json_array_foreach(json_object_get(simulation, "warnings"), index, item) {
        result_warn(warnings, "in the simulation, %s", text_of(item));
    }
    json_object_set(result, "simulation", simulation);
}
