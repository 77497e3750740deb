#include "tools/sim/campaign.h"

#include "common/map.h"
#include "common/text.h"
#include "coordinator/region.h"
#include "tools/cli/host.h"
#include "tools/report/document.h"
#include "tools/sim/cluster.h"
#include "tools/sim/estimate.h"
#include "tools/sim/job.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/pool.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

/* With fewer, a variance that happens to be small would end the work too soon. */
enum { LEAST_FOR_PRECISION = 10 };

struct progress {
    struct campaign *campaign;
    size_t count;
    size_t *order;   /* of the points */
    json_t **found;  /* by point */
    size_t *pending; /* points, by task */
    size_t pending_count;
    struct space *library;
    FILE *journal; /* null if the folder is not ours to write */
    struct error *error;
    bool refused;
};

size_t campaign_add(struct campaign *campaign, const struct machine *machine,
                    const struct warps *warps, bool all_private) {
    size_t count = campaign->targets.count;
    struct variant variant = {*machine, must_allocate(count, sizeof *variant.effects), all_private};
    for (size_t index = 0; warps && index < warps->count; index++) {
        for (size_t target = 0; target < count; target++) {
            if (strcmp(campaign->targets.items[target].region, warps->items[index].region) == 0) {
                variant.effects[target] = warps_effects(warps, index);
            }
        }
    }
    *APPEND(campaign->variants, campaign->variant_count) = variant;
    return campaign->variant_count - 1;
}

/* Named after all that a sample's result depends on. */
static char *journal_path(const struct campaign *campaign) {
    uint64_t key = map_combine(map_text_key(WARPSIGHT_VERSION),
                               map_text_key(text_at(campaign->collection->index, "id")));
    key = map_combine(key, campaign->timing->rtl + campaign->timing->lockstep);
    key = campaign->parallel.lanes
              ? map_combine(key, map_combine(campaign->parallel.lanes, campaign->parallel.epoch))
              : key;
    key = map_combine(map_combine(key, campaign->settings.mode),
                      map_combine(campaign->length, campaign->seed));
    for (const struct variant *variant = campaign->variants;
         variant < campaign->variants + campaign->variant_count; variant++) {
        json_t *machine = machine_describe(&variant->machine, "");
        char *text = must_have(json_dumps(machine, JSON_COMPACT));
        key = map_combine(map_combine(key, map_text_key(text)), variant->all_private);
        for (size_t index = 0; index < campaign->targets.count; index++) {
            const struct effects *effects = &variant->effects[index];
            const uint64_t parts[] = {map_text_key(campaign->targets.items[index].region),
                                      effects->temporal_chance,
                                      effects->cost_scale,
                                      (uint64_t)effects->fixed_ns,
                                      effects->ordering_chance,
                                      effects->locality_chance,
                                      effects->hit_level};
            for (size_t part = 0; part < COUNT_OF(parts); part++) {
                key = map_combine(key, parts[part]);
            }
        }
        free(text);
        json_decref(machine);
    }
    return text_format("%s/unfinished-%016" PRIx64 ".jsonl", campaign->collection->folder, key);
}

/* A line that a kill cut short does not parse, and is passed over. */
static void open_journal(struct progress *progress, const char *path) {
    int file = open(path, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    progress->journal = file < 0 ? NULL : fdopen(file, "a+");
    char *line = NULL;
    for (size_t room = 0; progress->journal && getline(&line, &room, progress->journal) > 0;) {
        json_t *sample = json_loads(line, 0, NULL);
        size_t point = (size_t)count_at(sample, "point");
        if (json_array_size(json_object_get(sample, "variants")) ==
                progress->campaign->variant_count &&
            point < progress->count && !progress->found[point]) {
            progress->found[point] = json_incref(sample);
            progress->campaign->resumed++;
        }
        json_decref(sample);
    }
    free(line);
}

static bool is_precise(const struct campaign *campaign) {
    struct survey survey = survey_of(campaign);
    struct interval figure = survey_headline(&survey);
    bool precise = survey.count >= LEAST_FOR_PRECISION &&
                   figure.high <= figure.value * (1 + campaign->precision);
    if (survey.count > 1) {
        pool_show("%zu of %zu samples: %s %.3f (%.3f to %.3f)", json_array_size(campaign->samples),
                  json_array_size(campaign->collection->points),
                  campaign->variant_count > 1 ? "speedup" : "IPC", figure.value, figure.low,
                  figure.high);
    }
    survey_free(&survey);
    return precise && campaign->precision > 0;
}

/* Samples count in the order of the lot, not as they finish: quick ones would be favoured, and the
 * result would depend on the jobs. Returns whether more are wanted. */
static bool admit(const struct progress *progress) {
    json_t *samples = progress->campaign->samples;
    for (size_t next; (next = json_array_size(samples)) < progress->count &&
                      progress->found[progress->order[next]];) {
        json_array_append(samples, progress->found[progress->order[next]]);
        if (is_precise(progress->campaign)) {
            return false;
        }
    }
    return json_array_size(samples) < progress->count;
}

static json_t *work(void *context, size_t task) {
    const struct progress *progress = context;
    return job_run(progress->campaign, progress->pending[task], progress->library);
}

static bool take(void *context, size_t task, json_t *sample) {
    struct progress *progress = context;
    size_t point = progress->pending[task];
    json_object_set_new(sample, "point", json_integer((json_int_t)point));
    progress->found[point] = sample;
    if (has_key(sample, "refusal")) {
        progress->refused = true;
        return FAIL(progress->error, (int)count_at(sample, "status"), "%s",
                    text_at(sample, "refusal"));
    }
    if (progress->journal) {
        fputc('\n', progress->journal);
        json_dumpf(sample, progress->journal, JSON_COMPACT);
        fflush(progress->journal);
    }
    return admit(progress);
}

static void draw_lot(struct progress *progress) {
    uint64_t random = progress->campaign->seed;
    for (size_t index = 0; index < progress->count; index++) {
        size_t other = region_mix(random += UINT64_C(0x9e3779b97f4a7c15)) % (index + 1);
        progress->order[index] = progress->order[other];
        progress->order[other] = index;
    }
    for (size_t index = 0; index < progress->count; index++) {
        if (!progress->found[progress->order[index]]) {
            progress->pending[progress->pending_count++] = progress->order[index];
        }
    }
}

bool campaign_run(struct campaign *campaign, struct error *error) {
    int64_t began_ns = host_now_ns();
    size_t count = json_array_size(campaign->collection->points);
    struct progress progress = {.campaign = campaign,
                                .count = count,
                                .order = must_allocate(count, sizeof(size_t)),
                                .found = must_allocate(count, sizeof(json_t *)),
                                .pending = must_allocate(count, sizeof(size_t)),
                                .library = space_of_process(0),
                                .error = error};
    char *path = journal_path(campaign);
    campaign->samples = must_have(json_array());
    open_journal(&progress, path);
    draw_lot(&progress);
    struct pool pool = {progress.pending_count, campaign->jobs, work, take, &progress};
    bool done = !admit(&progress) ||
                ((campaign->slurm ? cluster_run(campaign, &pool, progress.pending, path, error)
                                  : pool_run(&pool, error)) &&
                 !progress.refused);
    if (!done && error->status > STATUS_SIGNAL_BASE && progress.journal) {
        text_append(error->text, sizeof error->text,
                    "; the same command goes on from the samples that are finished");
    }
    if (progress.journal) {
        fclose(progress.journal);
    }
    if (done) {
        unlink(path);
    }
    for (size_t index = 0; index < count; index++) {
        json_decref(progress.found[index]);
    }
    void *owned[] = {path, progress.order, progress.found, progress.pending};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    space_free(progress.library);
    campaign->host_seconds = (double)(host_now_ns() - began_ns) / 1e9;
    return done;
}

void campaign_free(struct campaign *campaign) {
    for (size_t index = 0; index < campaign->variant_count; index++) {
        free(campaign->variants[index].effects);
    }
    free(campaign->variants);
    json_decref(campaign->samples);
    warps_free(&campaign->targets);
}
