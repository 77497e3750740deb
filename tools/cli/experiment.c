#include "tools/cli/experiment.h"

#include "common/text.h"
#include "tools/cli/openmp.h"
#include "tools/cli/stats.h"
#include "tools/cli/work.h"

#include <math.h>
#include <stdlib.h>

/* Below this, a difference between the baseline and the twin is the timer's, not the cache's. */
enum { MEANINGFUL_NS = 200000 };

const struct trial *experiment_trial(const struct experiment *experiment, enum trial_kind kind,
                                     unsigned cores, size_t warp) {
    for (size_t i = 0; i < experiment->trial_count; i++) {
        const struct trial *trial = &experiment->trials[i];
        if (trial->kind == kind && trial->cores == cores && trial->warp == warp) {
            return trial;
        }
    }
    return NULL;
}

static bool applies(const struct trial *trial, size_t warp) {
    return trial->kind == TRIAL_WARPED || (trial->kind == TRIAL_ALONE && trial->warp == warp);
}

static bool has_locality(const struct trial *trial, const struct warps *warps) {
    for (size_t i = 0; i < warps->count; i++) {
        if (applies(trial, i) && warp_has(&warps->items[i], EFFECT_LOCALITY)) {
            return true;
        }
    }
    return false;
}

/* Returns whether the trial needs a twin. */
static bool add_trial(struct experiment *experiment, enum trial_kind kind, unsigned cores,
                      size_t warp) {
    const struct request *request = experiment->request;
    struct trial trial = {.kind = kind, .cores = cores, .warp = warp};
    trial.host_cores = cores < request->host_cores ? cores : request->host_cores;
    trial.needs_twin = !request->once && !request->precise && trial.host_cores > 1 &&
                       has_locality(&trial, &request->warps);
    if (trial.needs_twin || kind == TRIAL_TWIN) {
        trial.host_cores = 1;
    }
    if (!experiment_trial(experiment, kind, cores, warp)) {
        trial.executions = must_allocate(request->runs, sizeof *trial.executions);
        experiment->trials = must_grow(experiment->trials, experiment->trial_count, sizeof trial);
        experiment->trials[experiment->trial_count++] = trial;
    }
    return trial.needs_twin;
}

void experiment_plan(struct experiment *experiment, const struct request *request) {
    *experiment = (struct experiment){
        .request = request,
        .rounds = request->runs,
        .calibrations = must_allocate(request->runs, sizeof *experiment->calibrations)};
    if (request->once) {
        add_trial(experiment, TRIAL_WARPED, request->cores[0], 0);
        return;
    }
    size_t warp_count = request->warps.count;
    if (!request_has_window(request)) {
        add_trial(experiment, TRIAL_NATIVE, request->host_cores, 0);
    }
    add_trial(experiment, TRIAL_BASELINE, request->host_cores, 0);
    for (size_t i = 0; i < request->core_count; i++) {
        unsigned cores = request->cores[i];
        add_trial(experiment, TRIAL_BASELINE, cores, 0);
        bool together = warp_count == 1 || (warp_count > 1 && !request->only_each);
        if (together && add_trial(experiment, TRIAL_WARPED, cores, 0)) {
            add_trial(experiment, TRIAL_TWIN, cores, 0);
        }
        for (size_t warp = 0; request->each && warp_count > 1 && warp < warp_count; warp++) {
            add_trial(experiment, TRIAL_ALONE, cores, warp);
        }
    }
}

void experiment_free(struct experiment *experiment) {
    for (size_t i = 0; i < experiment->trial_count; i++) {
        for (unsigned round = 0; round < experiment->request->runs; round++) {
            execution_free(&experiment->trials[i].executions[round]);
        }
        for (size_t at = 0; at < experiment->trials[i].ratio_count; at++) {
            free(experiment->trials[i].ratios[at].region);
        }
        free(experiment->trials[i].ratios);
        free(experiment->trials[i].executions);
    }
    free(experiment->trials);
    free(experiment->calibrations);
    *experiment = (struct experiment){0};
}

static ratio_t coherence_scale(vtime_t shared_ns, uint64_t shared_entries, vtime_t twin_ns,
                               uint64_t twin_entries) {
    if (shared_ns < MEANINGFUL_NS || twin_ns <= 0 || shared_entries == 0 || twin_entries == 0) {
        return RATIO_ONE;
    }
    double scale =
        ((double)shared_ns / (double)shared_entries) / ((double)twin_ns / (double)twin_entries);
    /* A miss costs some hundred hits at most. A wider ratio means that the two did other work. */
    return (ratio_t)(fmin(fmax(scale, 1e-3), 1e3) * (double)RATIO_ONE);
}

static void restore_coherence(const struct execution *baseline, const struct execution *twin,
                              struct work_unit unit, struct session *session) {
    uint64_t shared_work = baseline->windowed ? work_done(baseline, unit) : 1;
    uint64_t twin_work = twin->windowed ? work_done(twin, unit) : 1;
    session->config.outside_scale = coherence_scale(baseline->totals.outside_host_ns, shared_work,
                                                    twin->totals.outside_host_ns, twin_work);
    for (size_t i = 0; i < baseline->region_count; i++) {
        const struct session_region *shared = &baseline->regions[i];
        const struct session_region *alone = execution_region(twin, shared->name);
        struct session_region *listed = alone ? execution_list_region(session, shared->name) : NULL;
        if (listed) {
            listed->coherence_scale = coherence_scale(
                shared->totals.host_ns,
                shared->totals.samples ? shared_work : shared->totals.entries,
                alone->totals.host_ns, shared->totals.samples ? twin_work : alone->totals.entries);
        }
    }
}

static void apply_ratios(const struct trial *trial, struct session *session) {
    for (size_t i = 0; i < trial->ratio_count; i++) {
        const struct cost_ratio *cost = &trial->ratios[i];
        struct session_region *listed =
            cost->region ? execution_list_region(session, cost->region) : NULL;
        ratio_t scale = (ratio_t)(fmin(fmax(cost->ratio, 1e-3), 1e3) * (double)RATIO_ONE);
        if (listed) {
            listed->coherence_scale = scale;
        } else if (!cost->region) {
            session->config.outside_scale = scale;
        }
    }
}

/* SplitMix64, so that neighbouring seeds share no round. */
static uint64_t round_seed(uint64_t seed, unsigned round) {
    return region_mix(seed + (round + UINT64_C(1)) * UINT64_C(0x9e3779b97f4a7c15));
}

bool experiment_listens(const struct experiment *experiment) {
    const struct warps *warps = &experiment->request->warps;
    for (size_t i = 0; i < warps->count; i++) {
        if (warps->items[i].kind != TARGET_REGION) {
            return true;
        }
    }
    return experiment->writer != NULL;
}

static void add_aim(struct session *session, enum aim_kind kind, const char *name) {
    const struct session_region *region = execution_list_region(session, name);
    session->fault = region ? session->fault : FAULT_REGIONS;
    session->aims.items[session->aims.count++] =
        (struct aim){.kind = kind, .region = region ? (uint32_t)(region - session->regions) : 0};
}

/* In every trial, so that what sampling does to a program cancels out. Targets come first, in their
 * order, and then the callers that hooked ones need. */
static void list_aims(const struct warps *warps, struct session *session) {
    for (size_t i = 0; i < warps->count; i++) {
        enum target_kind kind = warps->items[i].kind;
        if (kind != TARGET_REGION) {
            add_aim(session,
                    kind == TARGET_LOCK ? AIM_LOCK
                    : kind == TARGET_IO ? AIM_IO
                                        : AIM_SAMPLED,
                    warps->items[i].region);
        }
    }
    for (size_t i = 0, aim = 0; i < warps->count; aim += warps->items[i++].kind != TARGET_REGION) {
        struct target target;
        struct error error;
        if (target_parse(warps->items[i].region, &target, &error) && *target.caller) {
            char *name = text_format("/from:%zu", aim);
            add_aim(session, AIM_HOOKED, name);
            session->aims.items[aim].under = session->aims.count;
            free(name);
        }
    }
}

static bool mirrors(const struct request *request) {
    return !request->warps.count && !request->strict && request->core_count == 1 &&
           request->cores[0] == request->host_cores;
}

void experiment_fill_session(const struct experiment *experiment, const struct trial *trial,
                             unsigned round, struct session *session) {
    const struct request *request = experiment->request;
    session->magic = SESSION_MAGIC;
    session->size = sizeof *session;
    session->config = (struct session_config){
        .cores = trial->cores,
        .host_cores = trial->host_cores,
        .confined = trial->host_cores < request->host_cores,
        .strict = request->strict,
        .mirrors = mirrors(request),
        .openmp_sleeps = openmp_sleeps(),
        .listens = experiment_listens(experiment),
        .records = experiment->writer != NULL,
        .samples_sparsely = has_locality(&(struct trial){.kind = TRIAL_WARPED}, &request->warps),
        .no_perf = !experiment->calibrations[round].fine_timer,
        .seed = round_seed(request->seed, round),
        .outside_scale = RATIO_ONE,
        .costs = experiment->calibrations[round].costs,
        .host = experiment->calibrations[round].host};
    /* Every trial lists the same regions in the same order, so that each draws alike in all. */
    for (size_t i = 0; i < request->warps.count; i++) {
        struct session_region *region =
            execution_list_region(session, request->warps.items[i].region);
        if (region && applies(trial, i)) {
            region->effects = warps_effects(&request->warps, i);
            if (request->once || request->precise) {
                region->effects.locality_chance = 0;
            }
        }
    }
    list_aims(&request->warps, session);
    apply_ratios(trial, session);
    if (trial->needs_twin) {
        const struct trial *baseline =
            experiment_trial(experiment, TRIAL_BASELINE, trial->cores, 0);
        const struct trial *twin = experiment_trial(experiment, TRIAL_TWIN, trial->cores, 0);
        restore_coherence(&baseline->executions[round], &twin->executions[round],
                          work_unit_of(experiment), session);
    }
}

const struct trial *experiment_outcome(const struct experiment *experiment, unsigned cores) {
    const struct trial *warped = experiment_trial(experiment, TRIAL_WARPED, cores, 0);
    return warped ? warped : experiment_trial(experiment, TRIAL_BASELINE, cores, 0);
}

double *experiment_seconds(const struct experiment *experiment, const struct trial *trial) {
    bool by_work = request_has_window(experiment->request) && !experiment->request->once;
    struct work_unit unit = work_unit_of(experiment);
    double reference = by_work ? work_reference(experiment, unit) : 0;
    double *seconds = must_allocate(experiment->rounds, sizeof *seconds);
    for (unsigned round = 0; round < experiment->rounds; round++) {
        const struct execution *execution = &trial->executions[round];
        seconds[round] =
            trial->kind == TRIAL_NATIVE ? execution->real_seconds : execution->projected_seconds;
        seconds[round] *= by_work ? reference / (double)work_done(execution, unit) : 1;
    }
    return seconds;
}

double experiment_median(const struct experiment *experiment, const struct trial *trial) {
    double *seconds = experiment_seconds(experiment, trial);
    double median = stats_median(seconds, experiment->rounds);
    free(seconds);
    return median;
}

const struct execution *experiment_typical(const struct experiment *experiment,
                                           const struct trial *trial) {
    double *seconds = experiment_seconds(experiment, trial);
    size_t round = stats_median_index(seconds, experiment->rounds);
    free(seconds);
    return &trial->executions[round];
}

bool experiment_has_native(const struct experiment *experiment) {
    return experiment->trials[0].kind == TRIAL_NATIVE;
}

const struct execution *experiment_first_execution(const struct experiment *experiment) {
    return &experiment->trials[experiment_has_native(experiment) ? 1 : 0].executions[0];
}

const struct execution *experiment_invalid(const struct experiment *experiment) {
    for (size_t i = 0; i < experiment->trial_count; i++) {
        for (unsigned round = 0; round < experiment->rounds; round++) {
            if (experiment->trials[i].executions[round].invalid) {
                return &experiment->trials[i].executions[round];
            }
        }
    }
    return NULL;
}

double experiment_measured_seconds(const struct experiment *experiment) {
    double *seconds = must_allocate(experiment->rounds, sizeof *seconds);
    for (unsigned round = 0; round < experiment->rounds; round++) {
        seconds[round] = experiment->trials[0].executions[round].real_seconds;
    }
    double median = stats_median(seconds, experiment->rounds);
    free(seconds);
    return median;
}

double experiment_model_error(const struct experiment *experiment) {
    const struct trial *baseline =
        experiment_trial(experiment, TRIAL_BASELINE, experiment->request->host_cores, 0);
    return experiment_median(experiment, baseline) / experiment_measured_seconds(experiment) - 1;
}

const char *trial_kind_name(enum trial_kind kind) {
    static const char *const names[] = {"native", "baseline", "twin", "warped", "alone"};
    return names[kind];
}
