/* `warpsight sample`: executes a program once, and stores live-points of it. */
#include "tools/cli/commands.h"
#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/number.h"
#include "tools/cli/options.h"
#include "tools/cli/result.h"
#include "tools/cli/task.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/pool.h"
#include "tools/sim/sampling.h"

#include <stddef.h>

struct settings {
    struct task task;
    const char *region;
    const char *from;
    uint64_t samples;
    uint64_t cores;
    uint64_t length;
    uint64_t warming;
    uint64_t cache;
    uint64_t jobs;
    uint64_t seed;
};

#define FIELD(name) NULL, offsetof(struct settings, name)

static bool set_samples(void *settings, const char *value, struct error *error) {
    return options_count("samples", value, 1, COLLECTION_MOST_POINTS,
                         &((struct settings *)settings)->samples, error);
}

static bool set_cores(void *settings, const char *value, struct error *error) {
    return options_count("cores", value, 1, MACHINE_MOST_CORES,
                         &((struct settings *)settings)->cores, error);
}

static bool set_length(void *settings, const char *value, struct error *error) {
    return options_count("length", value, 1, SAMPLING_MOST_LENGTH,
                         &((struct settings *)settings)->length, error);
}

static bool set_warming(void *settings, const char *value, struct error *error) {
    return options_count("warming", value, 0, SAMPLING_MOST_LENGTH,
                         &((struct settings *)settings)->warming, error);
}

static bool set_jobs(void *settings, const char *value, struct error *error) {
    return options_count("jobs", value, 1, POOL_MOST_JOBS, &((struct settings *)settings)->jobs,
                         error);
}

static bool set_seed(void *settings, const char *value, struct error *error) {
    return options_count("seed", value, 0, INT64_MAX, &((struct settings *)settings)->seed, error);
}

static bool set_cache(void *settings, const char *value, struct error *error) {
    return number_bytes(value, 1 << 10, 1 << 30, &((struct settings *)settings)->cache) ||
           FAIL(error, STATUS_USAGE,
                "bad --cache \"%s\"; expected a size from 1K to 1G, such as 256M", value);
}

static const struct option_rule rules[] = {
    {"output", 'o', "DIR", "where the live-points go", FIELD(task.request.output_dir)},
    {"samples", 0, "N", "how many, if it runs for long enough (default: 30)", set_samples, 0},
    {"region", 0, "NAME", "only while a thread is in this marked region", FIELD(region)},
    {"from", 0, "NAME", "one live-point, for all the run from where this region begins",
     FIELD(from)},
    {"cores", 0, "N", "the cores that the program sees (default: this host's)", set_cores, 0},
    {"length", 0, "N", "the longest interval to serve, in instructions (default: 1M)", set_length,
     0},
    {"cache", 0, "SIZE", "the largest cache to serve (default: 64M, or this host's)", set_cache, 0},
    {"warming", 0, "N", "the most instructions to warm with (default: 30M)", set_warming, 0},
    {"jobs", 0, "N", "processes to warm with (default: this host's cores)", set_jobs, 0},
    {"seed", 0, "N", "for the moments (default: 1)", set_seed, 0},
    {"json", 0, "FILE", "write the result as JSON; - is standard output",
     FIELD(task.request.json_path)},
    {"input", 0, "FILE", "the program's standard input (default: ours)", FIELD(task.request.input)},
};

static const struct option_table table = {
    .command = "sample",
    .operands = "[OPTION]... -o DIR -- PROGRAM [ARG]...",
    .summary = "Executes a program once, and stores live-points of it for `warpsight sim`.\n"
               "They hold the program's memory, with any secrets in it.",
    .examples = "  warpsight sample -o points -- pigz -k big.txt\n"
                "  warpsight sample --region solve --cores 16 --samples 100 -o points -- ./app\n",
    .operands_end_options = true,
    .rules = rules,
    .count = COUNT_OF(rules),
};

static bool read_request(struct settings *settings, int argc, char **argv) {
    struct request *request = &settings->task.request;
    struct error *error = &settings->task.error;
    request->argv = options_parse(&table, argc, argv, settings, error);
    if (!request->argv) {
        return false;
    }
    if (!request->argv[0] || !request->output_dir) {
        return FAIL(error, STATUS_USAGE, "%s; usage: warpsight sample %s",
                    request->argv[0] ? "no directory" : "no program to sample", table.operands);
    }
    request->once = true;
    request->runs = 1;
    request->host_cores = host_core_count();
    request->cores[request->core_count++] =
        settings->cores ? (unsigned)settings->cores : request->host_cores;
    if (settings->from &&
        (settings->region || settings->samples != SAMPLING_SAMPLES ||
         settings->length != SAMPLING_LENGTH || settings->warming != SAMPLING_WARMING)) {
        return FAIL(error, STATUS_USAGE,
                    "--from makes one live-point for the rest of the run, so it takes no --region, "
                    "--samples, --length or --warming");
    }
    const char *region = settings->from ? settings->from : settings->region;
    const char *option = settings->from ? "--from" : "--region";
    settings->samples = settings->from ? 1 : settings->samples;
    settings->task.takes_static = !region && !settings->cores;
    const struct warp *warp = region ? warps_target(&request->warps, region, option, error) : NULL;
    bool usable =
        (!region ||
         (warp && (warp->kind == TARGET_REGION ||
                   FAIL(error, STATUS_USAGE, "%s takes the name in a WARP_BEGIN", option)))) &&
        task_check(&settings->task);
    warps_free(&request->warps);
    return usable;
}

static json_t *result_of(const struct settings *settings, const struct collection *collection,
                         const struct launch_outcome *ending) {
    json_t *warnings = json_array();
    json_t *result = result_new("sample", warnings);
    size_t all = json_array_size(collection->points);
    size_t failed = 0;
    const char *reason = "";
    for (size_t index = 0; index < all; index++) {
        const json_t *point = json_array_get(collection->points, index);
        failed += has_key(point, "reason");
        reason = has_key(point, "reason") ? text_at(point, "reason") : reason;
    }
    if (all < settings->samples) {
        result_warn(warnings,
                    "there was time for only %zu of %zu samples; give the program more to do", all,
                    (size_t)settings->samples);
    }
    if (failed) {
        result_warn(warnings, "%zu more could not be made into live-points; in the last, %s",
                    failed, reason);
    }
    json_t *index = collection->index;
    json_object_update_new(
        result,
        json_pack("{sI sI s{sf si} sO sO s{sO sO sO sO}}", "samples", (json_int_t)(all - failed),
                  "failed_samples", (json_int_t)failed, "measured", "seconds",
                  (double)(ending->ended_at_ns - ending->started_at_ns) / 1e9, "cores",
                  (int)settings->task.request.host_cores, "cpu_seconds",
                  json_object_get(index, "cpu_seconds"), "paused_seconds",
                  json_object_get(index, "paused_seconds"), "configuration", "program",
                  json_object_get(index, "program"), "region", json_object_get(index, "region"),
                  "length", json_object_get(index, "length"), "cache_bytes",
                  json_object_get(index, "cache_bytes")));
    return result;
}

static int carry_out(struct settings *settings) {
    struct task *task = &settings->task;
    const struct request *request = &task->request;
    struct sampling_plan plan = {
        .launch = {.path = task->program_path, .argv = request->argv, .input = request->input},
        .directory = request->output_dir,
        .samples = settings->samples,
        .from = settings->from,
        .cores = (unsigned)settings->cores,
        .jobs = (unsigned)settings->jobs,
        .seed = settings->seed,
        .warming = {.most = settings->warming,
                    .length = settings->length,
                    .cache_size = settings->cache,
                    .region = settings->region}};
    struct collection collection;
    struct launch_outcome ending;
    int status;
    task_begin(request, "sample");
    if (sampling_run(&plan, &collection, &ending, &task->error)) {
        json_t *result = result_of(settings, &collection, &ending);
        status = task_publish(request, result);
        json_decref(result);
    } else {
        status = task_fail(task);
    }
    collection_free(&collection);
    return ending.wait_status ? ending_status(ending.wait_status) : status;
}

int command_sample(int argc, char **argv) {
    struct settings settings = {.samples = SAMPLING_SAMPLES,
                                .length = SAMPLING_LENGTH,
                                .warming = SAMPLING_WARMING,
                                .cache = SAMPLING_CACHE,
                                .jobs = pool_default_jobs(),
                                .seed = 1};
    struct machine host;
    if (machine_host_in_order(1, &host, &settings.task.error) && host.llc.size > settings.cache) {
        settings.cache = host.llc.size;
    }
    int status = read_request(&settings, argc, argv) ? carry_out(&settings)
                                                     : error_report(&settings.task.error);
    task_free(&settings.task);
    return status;
}
