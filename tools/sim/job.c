#include "tools/sim/job.h"

#include "common/text.h"
#include "fpga/host/lockstep.h"
#include "tools/report/document.h"
#include "tools/sim/sampling.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { DEEPEST_RECURSION = 200 };

static json_t *counts_json(const struct counts *counts) {
    json_int_t words[COUNTS_WORDS];
    json_t *array = json_array();
    memcpy(words, counts, sizeof words);
    for (size_t word = 0; word < COUNTS_WORDS; word++) {
        json_array_append_new(array, json_integer(words[word]));
    }
    return array;
}

static json_t *row(const struct counts *counts, const char *file, unsigned line) {
    return json_pack("{so so si}", "counts", counts_json(counts), "file", document_string(file),
                     "line", (int)line);
}

static json_t *regions_of(const struct atlas *atlas, const struct census *census) {
    json_t *rows = json_object();
    for (size_t index = 0; index < atlas->region_count; index++) {
        const struct atlas_region *region = &atlas->regions[index];
        if (census->regions[index].all.instructions) {
            json_t *item = row(&census->regions[index].all, region->file, region->line);
            json_object_set_new(item, "own", counts_json(&census->regions[index].own));
            json_object_set_new(item, "entries",
                                json_integer((json_int_t)census->regions[index].totals.entries));
            document_put(rows, region->name, item);
        }
    }
    return rows;
}

static json_t *functions_of(const struct atlas *atlas, const struct census *census) {
    static const struct function unknown = {.spelling = "[unknown]", .file = ""};
    json_t *rows = json_object();
    for (size_t index = 0; index < census->function_count && index < atlas->function_count;
         index++) {
        const struct function *function =
            atlas->functions[index] ? atlas->functions[index] : &unknown;
        if (census->functions[index].instructions) {
            document_put(rows, function->spelling,
                         row(&census->functions[index], function->file, function->line));
        }
    }
    return rows;
}

static json_t *unmodelled_of(const struct outcome *outcome) {
    json_t *calls = json_object();
    for (unsigned number = 0; number < KERNEL_CALLS; number++) {
        if (outcome->unmodelled[number]) {
            document_put(calls, kernel_call_name(number, (char[KERNEL_NAME_SIZE]){0}),
                         json_integer(outcome->unmodelled[number]));
        }
    }
    return calls;
}

static json_t *parallel_of(struct crew_totals totals) {
    return totals.cycles
               ? json_pack("{sI sI sI}", "cycles", (json_int_t)totals.cycles, "parallel",
                           (json_int_t)totals.parallel, "doubtful", (json_int_t)totals.doubtful)
               : NULL;
}

/* What the figures are of: the region that was sampled, or everything. */
static struct census_region scope_of(const struct campaign *campaign, const struct atlas *atlas,
                                     const struct census *census, const struct outcome *outcome) {
    char *name = text_unescaped(text_at(campaign->collection->index, "region"));
    struct census_region scope = {0};
    if (!*name) {
        scope = (struct census_region){.all = outcome->counts, .units = census->outside.units};
    }
    for (size_t index = atlas->target_count; *name && index < atlas->region_count; index++) {
        scope = strcmp(atlas->regions[index].name, name) == 0 ? census->regions[index] : scope;
    }
    free(name);
    return scope;
}

static json_t *variant_of(const struct atlas *atlas, const struct census *census,
                          const struct outcome *outcome, const struct census_region *scope) {
    double share = (double)(int64_t)counts_busy(&scope->all) /
                   fmax((double)(int64_t)counts_busy(&outcome->counts), 1);
    return json_pack("{so* sI sI sI sb sb so so so so so so so}", "parallel",
                     parallel_of(outcome->parallel), "units", (json_int_t)scope->units, "cycles",
                     (json_int_t)llround(share * (double)(outcome->cycles - outcome->quiet_cycles)),
                     "violations", (json_int_t)outcome->violations, "short",
                     outcome->ending == ENDING_IDLE, "cut", outcome->losses.worker != 0,
                     "unmodelled", unmodelled_of(outcome), "scope", counts_json(&scope->all),
                     "whole", counts_json(&outcome->counts), "outside",
                     counts_json(&census->outside.own), "regions", regions_of(atlas, census),
                     "functions", functions_of(atlas, census), "lines",
                     job_lines(atlas, &census->sharing, census->line_size));
}

static void set_effects(const struct variant *variant, const struct atlas *atlas,
                        struct census *census) {
    for (size_t index = 0; index < atlas->region_count; index++) {
        struct region *region = &census->regions[index].region;
        region->coherence_scale = RATIO_ONE;
        if (atlas->regions[index].warp != ATLAS_NO_WARP) {
            region->effects = variant->effects[atlas->regions[index].warp];
            region->effects.fixed_ns = region->effects.fixed_ns * variant->machine.megahertz / 1000;
        }
    }
}

struct attempt {
    const struct campaign *campaign;
    const struct variant *variant;
    struct atlas *atlas;
    uint64_t seed;
    json_t *result; /* of the last run: its "variant" or a "reason", and "partial_stacks" */
};

static json_t *result_of(const struct attempt *attempt, const struct census *census,
                         const struct outcome *outcome, bool unwound) {
    if (outcome->ending == ENDING_FAULT || !outcome->counts.instructions) {
        return json_pack("{so}", "reason",
                         document_string(outcome->ending == ENDING_FAULT ? outcome->reason
                                                                         : "no thread can go on"));
    }
    struct census_region scope = scope_of(attempt->campaign, attempt->atlas, census, outcome);
    return json_pack("{so sb}", scope.all.instructions ? "variant" : "reason",
                     scope.all.instructions
                         ? variant_of(attempt->atlas, census, outcome, &scope)
                         : json_string("the region was over before the interval began"),
                     "partial_stacks", !unwound);
}

/* Fails only if the campaign cannot go on. */
static bool run_once(void *context, struct backend *backend, struct witness *witness,
                     struct outcome *outcome, struct error *error) {
    struct attempt *attempt = context;
    const struct campaign *campaign = attempt->campaign;
    const struct variant *variant = attempt->variant;
    struct atlas *atlas = attempt->atlas;
    struct image image;
    json_decref(attempt->result);
    *outcome = (struct outcome){0};
    if (!livepoint_image(atlas->point, &image, error)) {
        attempt->result = json_pack("{so}", "reason", document_string(error->text));
        image_free(&image);
        return true;
    }
    bool whole = collection_is_whole(campaign->collection);
    struct census census = {.survey = atlas_survey,
                            .context = atlas,
                            .region_count = atlas->region_count,
                            .all_private = variant->all_private,
                            .jolts = whole && !campaign->timing->rtl};
    census_init(&census, &image, &variant->machine, atlas->target_count != 0, attempt->seed);
    set_effects(variant, atlas, &census);
    bool unwound = atlas_start(atlas, &census, &image);
    struct plan plan = {.machine = &variant->machine,
                        .settings = campaign->settings,
                        .parallel = campaign->parallel,
                        .warm_up = whole ? 0 : sampling_warm_up(campaign->length),
                        .length = campaign->length,
                        .whole = whole,
                        .warmth = atlas->point->warmth,
                        .observer = &census.observer,
                        .backend = backend,
                        .witness = witness};
    bool ran = simulate(&image, &plan, outcome, error);
    attempt->result = ran ? result_of(attempt, &census, outcome, unwound) : NULL;
    census_free(&census);
    image_free(&image);
    return ran;
}

static bool run_on_rtl(struct attempt *attempt, struct error *error) {
    struct timing_choice *timing = attempt->campaign->timing;
    struct driver driver =
        driver_for(models_find(&timing->models, &attempt->variant->machine, error));
    struct lockstep lockstep = {&driver, {.waveform = timing->waveform}, run_once, attempt};
    bool ran = driver.transport && (timing->lockstep ? lockstep_check(&lockstep, error)
                                                     : run_once(attempt, &driver.backend, NULL,
                                                                &(struct outcome){0}, error));
    json_object_set_new(json_object_get(attempt->result, "variant"), "rtl_clocks",
                        json_integer((json_int_t)driver.effort.clocks));
    return ran;
}

/* Adds to the sample, unless it fails. */
static void run_variant(struct attempt attempt, json_t *sample) {
    struct error error;
    if (attempt.campaign->timing->rtl
            ? run_on_rtl(&attempt, &error)
            : run_once(&attempt, NULL, NULL, &(struct outcome){0}, &error)) {
        json_array_append(json_object_get(sample, "variants"),
                          json_object_get(attempt.result, "variant"));
        json_object_del(attempt.result, "variant");
        json_object_update(sample, attempt.result);
    } else {
        document_put(sample, "refusal", document_string(error.text));
        document_put(sample, "status", json_integer(error.status));
    }
    json_decref(attempt.result);
}

json_t *job_run(const struct campaign *campaign, size_t point, struct space *library) {
    const json_t *listed = json_array_get(campaign->collection->points, point);
    if (has_key(listed, "reason")) {
        return json_pack("{ss}", "reason", text_at(listed, "reason"));
    }
    char *path = collection_point_path(campaign->collection, point);
    struct livepoint livepoint = {0};
    struct error error;
    json_t *sample;
    if (access(path, F_OK) != 0) {
        sample = json_pack("{ss}", "reason", "its file is missing");
    } else if (!livepoint_read(&livepoint, path, &error)) {
        sample =
            json_pack("{so si}", "refusal", document_string(error.text), "status", error.status);
    } else {
        struct atlas atlas;
        atlas_init(&atlas, &livepoint, library, campaign->collection->folder, &campaign->targets);
        sample = json_pack("{s[] sI}", "variants", "threads", (json_int_t)livepoint.thread_count);
        for (size_t index = 0; index < campaign->variant_count &&
                               index == json_array_size(json_object_get(sample, "variants"));
             index++) {
            run_variant((struct attempt){campaign, &campaign->variants[index], &atlas,
                                         region_mix(campaign->seed) + (point << 16), NULL},
                        sample);
        }
        for (size_t index = 0; index < livepoint.opening_count; index++) {
            if (livepoint.openings[index].depth > DEEPEST_RECURSION) {
                document_put(
                    sample, "unbalanced",
                    document_string(livepoint.marks.items[livepoint.openings[index].mark].name));
            }
        }
        atlas_free(&atlas);
    }
    livepoint_free(&livepoint);
    free(path);
    return sample;
}
