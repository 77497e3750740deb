#include "tools/cli/result.h"

#include "common/result_layout.h"
#include "common/text.h"
#include "tools/cli/stats.h"
#include "tools/cli/warnings.h"
#include "tools/cli/work.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* With fewer, not one entry lies beyond the 99th percentile. */
enum { ENTRIES_FOR_P99 = 100 };

static double seconds_of(vtime_t ns) { return (double)ns / 1e9; }

void result_put(json_t *object, const char *key, json_t *value) {
    json_object_set_new(object, key, must_have(value));
}

void result_add_count(json_t *object, const char *key, json_int_t count) {
    result_put(object, key, json_integer(count_at(object, key) + count));
}

static void put_count(json_t *object, const char *key, uint64_t count) {
    result_put(object, key, json_integer(count > INT64_MAX ? INT64_MAX : (json_int_t)count));
}

static void put_real(json_t *object, const char *key, double value) {
    result_put(object, key, json_real(value));
}

static json_t *append_object(json_t *array) {
    json_t *object = must_have(json_object());
    json_array_append_new(array, object);
    return object;
}

void result_warn(json_t *warnings, const char *format, ...) {
    char text[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_array_append_new(warnings, document_string(text));
}

json_t *result_new(const char *command, json_t *warnings) {
    return must_have(json_pack("{si ss ss ss sb so}", "format", RESULT_FORMAT, "tool", RESULT_TOOL,
                               "version", WARPSIGHT_VERSION, "command", command, "valid", true,
                               "warnings", warnings));
}

json_t *result_warp_text(const struct warp *warp) {
    char text[WARP_TEXT_SIZE];
    warp_format(warp, text);
    return document_string(text);
}

void result_put_question(json_t *configuration, const struct request *request) {
    json_t *warps = json_array();
    for (size_t i = 0; i < request->warps.count; i++) {
        const struct warp *warp = &request->warps.items[i];
        json_t *item = append_object(warps);
        result_put(item, "warp", result_warp_text(warp));
        result_put(item, "region", document_string(warp->region));
        result_put(item, "resource", document_string(warp->resource));
    }
    json_t *cores = json_array();
    for (size_t i = 0; i < request->core_count; i++) {
        json_array_append_new(cores, json_integer(request->cores[i]));
    }
    result_put(configuration, "warps", warps);
    result_put(configuration, "cores", cores);
}

static json_t *configuration(const struct request *request, unsigned rounds) {
    json_t *program = json_array();
    for (char **argument = request->argv; *argument; argument++) {
        json_array_append_new(program, document_string(*argument));
    }
    json_t *object = json_object();
    result_put(object, "program", program);
    result_put_question(object, request);
    put_count(object, "host_cores", request->host_cores);
    put_count(object, "runs", rounds);
    put_real(object, "delay_seconds", seconds_of(request->delay_ns));
    result_put(object, "duration_seconds",
               request->duration_ns ? json_real(seconds_of(request->duration_ns)) : json_null());
    result_put(object, "once", json_boolean(request->once));
    result_put(object, "precise", json_boolean(request->precise));
    result_put(object, "each", json_boolean(request->each));
    result_put(object, "sync", json_string(request->strict ? "strict" : "lax"));
    put_count(object, "seed", request->seed);
    result_put(object, "prepare", document_string(request->prepare));
    result_put(object, "input", document_string(request->input));
    result_put(object, "show_output", json_boolean(request->show_output));
    return object;
}

static void put_comparison(json_t *projection, const struct experiment *experiment,
                           const struct trial *trial) {
    const struct request *request = experiment->request;
    const struct trial *baseline = experiment_trial(experiment, TRIAL_BASELINE, trial->cores, 0);
    const struct trial *first = experiment_trial(experiment, TRIAL_BASELINE, request->cores[0], 0);
    double *before = experiment_seconds(experiment, baseline);
    double *after = experiment_seconds(experiment, trial);
    struct speedup speedup = stats_speedup(before, after, experiment->rounds);
    double baseline_seconds = stats_median(before, experiment->rounds);
    put_real(projection, "baseline_seconds", baseline_seconds);
    put_real(projection, "speedup", speedup.ratio);
    put_real(projection, "speedup_low", speedup.low);
    put_real(projection, "speedup_high", speedup.high);
    put_real(projection, "scaling", experiment_median(experiment, first) / baseline_seconds);
    struct work_unit unit = work_unit_of(experiment);
    if (unit.name) {
        put_real(projection, "throughput", work_throughput(experiment, trial, unit));
        put_real(projection, "baseline_throughput", work_throughput(experiment, baseline, unit));
    }
    free(before);
    free(after);
}

/* With every warp if `alone` is NULL. */
static json_t *projections(const struct experiment *experiment, const size_t *alone) {
    const struct request *request = experiment->request;
    json_t *array = json_array();
    for (size_t i = 0; i < request->core_count; i++) {
        unsigned cores = request->cores[i];
        const struct trial *trial = alone ? experiment_trial(experiment, TRIAL_ALONE, cores, *alone)
                                          : experiment_outcome(experiment, cores);
        if (trial->executions[0].failure) {
            continue;
        }
        json_t *projection = append_object(array);
        put_count(projection, "cores", cores);
        put_real(projection, "warped_seconds", experiment_median(experiment, trial));
        if (!request->once) {
            put_comparison(projection, experiment, trial);
        }
    }
    return array;
}

static json_t *each_alone(const struct experiment *experiment) {
    const struct warps *warps = &experiment->request->warps;
    json_t *array = json_array();
    for (size_t i = 0; i < warps->count; i++) {
        json_t *item = append_object(array);
        result_put(item, "warp", result_warp_text(&warps->items[i]));
        result_put(item, "projections", projections(experiment, warps->count > 1 ? &i : NULL));
    }
    return array;
}

static double total_seconds(const struct region_totals *totals) {
    return seconds_of(totals->busy_ns) + seconds_of(totals->waited_ns);
}

static void put_figure(json_t *object, const char *prefix, const char *name, double value) {
    char *key = text_format("%s%s", prefix, name);
    put_real(object, key, value);
    free(key);
}

/* `rate` says what the region's throughput counts, if it has one. */
static void put_region_figures(json_t *item, const char *prefix, const struct execution *execution,
                               const struct session_region *region, struct work_unit rate) {
    const struct latency_summary *latency = &execution->latencies[region - execution->regions];
    put_figure(item, prefix, "seconds", total_seconds(&region->totals));
    put_figure(item, prefix, "waiting_seconds", seconds_of(region->totals.waited_ns));
    if (rate.name && !execution->failure) {
        put_figure(item, prefix, "throughput",
                   (double)work_done(execution, rate) / execution->projected_seconds);
    }
    if (latency->count) {
        put_figure(item, prefix, "latency_median_seconds", seconds_of(latency->median_ns));
    }
    if (latency->count >= ENTRIES_FOR_P99) {
        put_figure(item, prefix, "latency_p99_seconds", seconds_of(latency->p99_ns));
    }
}

static json_t *regions(const struct execution *execution, const struct execution *baseline,
                       struct work_unit unit) {
    json_t *array = json_array();
    for (size_t i = 0; i < execution->region_count; i++) {
        const struct session_region *region = &execution->regions[i];
        if (!region->marker_kinds) {
            continue;
        }
        json_t *item = append_object(array);
        result_put(item, "name", document_string(region->name));
        if (execution->origins && execution->origins[i].file) {
            result_put(item, "file", document_string(execution->origins[i].file));
            put_count(item, "line", execution->origins[i].line);
        }
        put_count(item, "entries", region->totals.entries);
        put_count(item, "warped_entries", region->totals.warped_entries);
        put_count(item, "progress", region->totals.progress);
        if (region->totals.samples) {
            put_count(item, "samples", region->totals.samples);
        }
        const struct session_region *before =
            baseline ? execution_region(baseline, region->name) : NULL;
        bool is_point = region->totals.progress || (before && before->totals.progress);
        bool is_unit = unit.name && strcmp(unit.name, region->name) == 0;
        struct work_unit rate = {is_point || is_unit ? region->name : NULL, is_point};
        put_region_figures(item, "", execution, region, rate);
        if (before) {
            put_region_figures(item, "baseline_", baseline, before, rate);
        }
    }
    return array;
}

static json_t *counters(const struct session_totals *totals) {
    json_t *object = json_object();
    put_count(object, "threads", totals->threads);
    put_count(object, "schedule_breaks", totals->schedule_breaks);
    put_count(object, "unseen_waits", totals->unseen_waits);
    put_count(object, "holds", totals->holds);
    put_count(object, "lock_collisions", totals->lock_collisions);
    put_count(object, "children", totals->children);
    put_count(object, "unfollowed", totals->unfollowed);
    put_count(object, "survivors", totals->survivors);
    put_count(object, "outside_connections", totals->outside_connections);
    put_count(object, "untimed_holds", totals->untimed_holds);
    put_count(object, "ignored_pins", totals->ignored_pins);
    put_count(object, "coarse_tickers", totals->coarse_tickers);
    put_count(object, "missing_tickers", totals->missing_tickers);
    put_real(object, "busy_seconds", seconds_of(totals->busy_ns));
    put_real(object, "outside_wait_seconds", seconds_of(totals->outside_wait_ns));
    put_real(object, "unseen_wait_seconds", seconds_of(totals->unseen_wait_ns));
    put_real(object, "spin_wait_seconds", seconds_of(totals->spin_wait_ns));
    put_real(object, "blind_spin_seconds", seconds_of(totals->blind_spin_ns));
    put_real(object, "event_seconds", seconds_of(totals->event_ns));
    return object;
}

static json_t *samples(const struct experiment *experiment) {
    struct work_unit unit = work_unit_of(experiment);
    json_t *array = json_array();
    for (size_t i = 0; i < experiment->trial_count; i++) {
        const struct trial *trial = &experiment->trials[i];
        json_t *real = json_array();
        json_t *projected = json_array();
        json_t *units = json_array();
        for (unsigned round = 0; round < experiment->rounds; round++) {
            const struct execution *execution = &trial->executions[round];
            json_array_append_new(real, json_real(execution->real_seconds));
            if (trial->kind != TRIAL_NATIVE && !execution->failure) {
                json_array_append_new(projected, json_real(execution->projected_seconds));
            }
            if (execution->windowed && unit.name) {
                json_array_append_new(
                    units, json_integer((json_int_t)(work_done(execution, unit) & INT64_MAX)));
            }
        }
        json_t *item = append_object(array);
        result_put(item, "kind", json_string(trial_kind_name(trial->kind)));
        if (trial->kind == TRIAL_ALONE) {
            result_put(item, "warp",
                       result_warp_text(&experiment->request->warps.items[trial->warp]));
        }
        put_count(item, "cores", trial->cores);
        put_count(item, "host_cores", trial->host_cores);
        result_put(item, "real_seconds", real);
        result_put(item, "projected_seconds", projected);
        result_put(item, "units", units);
    }
    return array;
}

static void put_calibration(json_t *object, const struct calibration *calibration) {
    const struct costs *costs = &calibration->costs;
    json_t *wakes = json_array();
    for (size_t i = 0; i < COSTS_WAKE_POINTS; i++) {
        json_t *wake = append_object(wakes);
        put_real(wake, "waited_seconds", seconds_of(costs->wake[i].waited_ns));
        put_real(wake, "latency_seconds", seconds_of(costs->wake[i].latency_ns));
        put_real(wake, "waker_seconds", seconds_of(costs->wake[i].waker_ns));
    }
    result_put(object, "wake", wakes);
    put_real(object, "switch_seconds", seconds_of(costs->switch_ns));
    put_real(object, "syscall_seconds", seconds_of(costs->syscall_ns));
    put_real(object, "lock_seconds", seconds_of(costs->lock_ns));
    put_real(object, "line_seconds", seconds_of(costs->line_ns));
    put_real(object, "tick_seconds", seconds_of(calibration->host.tick_ns));
    put_real(object, "cycle_seconds",
             (double)calibration->host.ns_per_cycle / (double)RATIO_ONE / 1e9);
    result_put(object, "two_cores", json_boolean(calibration->two_cores));
    result_put(object, "fine_timer", json_boolean(calibration->fine_timer));
    result_put(object, "steady_tsc", json_boolean(calibration->steady_tsc));
}

static json_t *window(const struct experiment *experiment, const struct execution *typical,
                      struct work_unit unit) {
    json_t *object = json_object();
    put_real(object, "start_seconds", typical->window_start_seconds);
    put_real(object, "seconds",
             typical->failure ? seconds_of(typical->totals.elapsed_ns)
                              : typical->projected_seconds);
    result_put(object, "unit", document_string(unit.name));
    put_real(object, "units", work_reference(experiment, unit));
    return object;
}

void result_add_execution(json_t *result, const struct experiment *experiment) {
    const struct request *request = experiment->request;
    const struct trial *baseline =
        experiment_trial(experiment, TRIAL_BASELINE, request->cores[0], 0);
    const struct execution *typical =
        experiment_typical(experiment, experiment_outcome(experiment, request->cores[0]));
    struct work_unit unit = work_unit_of(experiment);
    if (typical->windowed) {
        result_put(result, "window", window(experiment, typical, unit));
    }
    result_put(result, "regions",
               regions(typical, baseline ? experiment_typical(experiment, baseline) : NULL, unit));
    json_t *counted = counters(&typical->totals);
    json_object_update(counted, json_object_get(result, "counters"));
    result_put(result, "counters", counted);
    result_put(result, "configuration", configuration(request, experiment->rounds));
    json_t *calibrations = json_array();
    for (unsigned round = 0; round < experiment->rounds; round++) {
        put_calibration(append_object(calibrations), &experiment->calibrations[round]);
    }
    result_put(result, "calibration", calibrations);
}

static void put_measured(json_t *result, double seconds, unsigned cores) {
    result_put(result, "measured", json_pack("{sf si}", "seconds", seconds, "cores", (int)cores));
}

json_t *result_invalid(const char *command, const struct request *request, const char *reason) {
    json_t *result = result_new(command, json_pack("[o]", document_string(reason)));
    result_put(result, "valid", json_false());
    result_put(result, "invalid_reason", document_string(reason));
    result_put(result, strcmp(command, "profile") == 0 ? "opportunities" : "projections",
               json_array());
    result_put(result, "regions", json_array());
    result_put(result, "configuration", configuration(request, request->runs));
    return result;
}

json_t *result_of_invalid(const char *command, const struct experiment *experiment) {
    const struct execution *spoilt = experiment_invalid(experiment);
    const struct trial *first = &experiment->trials[0];
    json_t *result = result_invalid(command, experiment->request, spoilt->failure);
    put_measured(result, first->executions[0].real_seconds, first->host_cores);
    result_put(result, "counters", counters(&spoilt->totals));
    return result;
}

json_t *result_of_experiment(const struct experiment *experiment) {
    if (experiment_invalid(experiment)) {
        return result_of_invalid("run", experiment);
    }
    const struct request *request = experiment->request;
    json_t *result = result_new("run", warnings_of_experiment(experiment));
    put_measured(result, experiment_measured_seconds(experiment), experiment->trials[0].host_cores);
    result_put(result, "projections", projections(experiment, NULL));
    if (request->each) {
        result_put(result, "each", each_alone(experiment));
    }
    if (experiment_has_native(experiment)) {
        put_real(result, "model_error", experiment_model_error(experiment));
    }
    result_put(result, "samples", samples(experiment));
    result_add_execution(result, experiment);
    return result;
}
