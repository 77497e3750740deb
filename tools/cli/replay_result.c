#include "tools/cli/replay_result.h"

#include "common/text.h"
#include "tools/cli/replay_warnings.h"
#include "tools/cli/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static json_t *string_or_null(const char *text) {
    return document_string(text && *text ? text : NULL);
}

static json_t *new_document(const char *command, const struct script *script, double seconds,
                            uint64_t breaks) {
    const struct recording *recording = script->recording;
    json_t *warnings = must_have(json_array());
    replay_warn_of_recording(warnings, script, seconds, breaks);
    json_t *result = result_new(command, warnings);
    result_put(result, "measured",
               json_pack("{sf si}", "seconds", (double)recording->real_ns / 1e9, "cores",
                         (int)recording->host_cores));
    if (recording->projected_ns) {
        result_put(result, "model_error",
                   json_real(seconds * 1e9 / (double)recording->projected_ns - 1));
    }
    json_t *program = json_array();
    for (size_t index = 0; index < recording->argument_count; index++) {
        json_array_append_new(program, document_string(recording->arguments[index]));
    }
    result_put(result, "configuration", json_pack("{so}", "program", program));
    result_put(result, "counters",
               json_pack("{sI sI sI sI}", "events", (json_int_t)recording->event_count - 1,
                         "samples", (json_int_t)script->samples, "kernel_waits",
                         (json_int_t)recording->kernel_wait_count, "replay_breaks",
                         (json_int_t)breaks));
    return result;
}

static json_t *warp_of(const struct candidate *candidate) {
    char *text = text_format("%s=%s", candidate->target,
                             candidate->supposition.kind == TARGET_LOCK ? "no-contention" : "2x");
    json_t *warp = document_string(text);
    free(text);
    return warp;
}

static json_t *describe(const struct candidate *candidate) {
    json_t *item = must_have(json_pack(
        "{ss so so so so}", "kind", target_kind_name(candidate->supposition.kind), "name",
        document_string(candidate->name), "file", string_or_null(candidate->file), "line",
        candidate->line ? json_integer(candidate->line) : json_null(), "warp", warp_of(candidate)));
    if (candidate->caller) {
        result_put(item, "caller", document_string(candidate->caller->name));
    }
    return item;
}

static json_t *opportunity(const struct script *script, const struct candidate *candidate) {
    const struct supposition *supposition = &candidate->supposition;
    json_t *item = describe(candidate);
    json_t *curve = json_array();
    for (int point = 0; point < CANDIDATE_POINTS; point++) {
        if (candidate->curve[point] > 0) {
            json_array_append_new(curve, json_pack("{sf sf}", "removed",
                                                   (double)point / (CANDIDATE_POINTS - 1),
                                                   "speedup", candidate->curve[point]));
        }
    }
    double cpu_ns = supposition->kind == TARGET_IO ? 0 : supposition->cpu_ns;
    result_put(item, "speedup", json_real(candidate->speedup));
    result_put(item, "confirmed", json_null());
    result_put(item, "speedup_low", json_real(candidate->low));
    result_put(item, "speedup_high", json_real(candidate->high));
    result_put(item, "cpu_share", json_real(fmin(1, cpu_ns / (double)(script->compute_ns + 1))));
    result_put(item, "curve", curve);
    if (supposition->kind == TARGET_LINE) {
        result_put(item, "function", document_string(candidate->function->name));
    }
    if (supposition->kind == TARGET_IO) {
        result_put(item, "waiting_seconds", json_real(supposition->cpu_ns / 1e9));
        result_put(item, "live", json_boolean(supposition->aimable_ns > supposition->cpu_ns / 2));
    }
    uint64_t calls = supposition->kind == TARGET_FUNCTION && !candidate->caller
                         ? script->recording->functions[candidate->function->id]->calls
                         : 0;
    if (calls) {
        result_put(item, "calls", json_integer((json_int_t)(calls & INT64_MAX)));
    }
    return item;
}

static json_t *cap(const struct ranking *ranking) {
    static const char *const kinds[] = {
        [CAP_LOCK] = "lock", [CAP_SERIAL] = "serial", [CAP_IO] = "io", [CAP_THREADS] = "threads"};
    if (ranking->cap == CAP_NONE) {
        return json_null();
    }
    json_t *item = ranking->capping ? describe(ranking->capping) : json_pack("{sn}", "name");
    result_put(item, "kind", json_string(kinds[ranking->cap]));
    result_put(item, "cores", json_integer(ranking->scaling[ranking->scale_count - 1].cores));
    result_put(item, "parallelism", json_real(ranking->parallelism));
    if (ranking->capping) {
        result_put(item, "speedup", json_real(ranking->cap_speedup));
        result_put(item, "speedup_low", json_real(ranking->cap_low));
        result_put(item, "speedup_high", json_real(ranking->cap_high));
    }
    return item;
}

static json_t *ranking_document(const struct script *script, const struct ranking *ranking) {
    json_t *result = new_document("profile", script, ranking->seconds, ranking->breaks);
    replay_warn_of_ranking(json_object_get(result, "warnings"), script, ranking);
    json_t *opportunities = json_array();
    for (size_t index = 0; index < ranking->listed; index++) {
        json_array_append_new(opportunities,
                              opportunity(script, &ranking->candidates.items[index]));
    }
    json_t *scaling = json_array();
    for (const struct scale *scale = ranking->scaling;
         scale < ranking->scaling + ranking->scale_count; scale++) {
        if (scale->seconds > 0) {
            json_array_append_new(scaling, json_pack("{si sf sf}", "cores", (int)scale->cores,
                                                     "seconds", scale->seconds, "speedup",
                                                     ranking->scaling[0].seconds / scale->seconds));
        }
    }
    json_t *warps = json_array();
    for (size_t index = 0; index < ranking->combined; index++) {
        json_array_append_new(warps, warp_of(ranking->combination[index]));
    }
    result_put(result, "cores", json_integer(ranking->cores));
    result_put(result, "projected_seconds", json_real(ranking->seconds));
    result_put(result, "opportunities", opportunities);
    result_put(result, "scaling", scaling);
    result_put(result, "cap", cap(ranking));
    result_put(result, "combination",
               json_pack("{so sf}", "warps", warps, "speedup", fmax(1, ranking->combined_speedup)));
    return result;
}

json_t *replay_result_of_ranking(struct recording *recording) {
    struct script script;
    struct ranking ranking;
    script_build(&script, recording);
    ranking_make(&ranking, &script, recording->cores);
    json_t *result = ranking_document(&script, &ranking);
    ranking_free(&ranking);
    script_free(&script);
    return result;
}

/* The questions for one count of cores, by freedom: with no warp, and then with them all. */
struct inquiry {
    struct question *pairs[FREEDOMS];
};

static json_t *projection(const struct inquiry *inquiry, double first_seconds) {
    const struct question *likely = inquiry->pairs[FREEDOM_LIKELY];
    double speedup = likely[0].seconds / likely[1].seconds;
    double low = speedup;
    double high = speedup;
    for (enum freedom freedom = 0; freedom < FREEDOMS; freedom++) {
        const struct question *pair = inquiry->pairs[freedom];
        low = pair ? fmin(low, pair[0].seconds / pair[1].seconds) : low;
        high = pair ? fmax(high, pair[0].seconds / pair[1].seconds) : high;
    }
    return must_have(json_pack("{si sf sf sf sf sf sf}", "cores", (int)likely->cores,
                               "baseline_seconds", likely[0].seconds, "warped_seconds",
                               likely[1].seconds, "speedup", speedup, "speedup_low", low,
                               "speedup_high", high, "scaling", first_seconds / likely[0].seconds));
}

static void add_projections(json_t *result, const struct script *script,
                            const struct request *request, const struct inquiry *inquiries) {
    json_t *warnings = json_object_get(result, "warnings");
    json_t *projections = json_array();
    unsigned most_cores = 0;
    for (size_t index = 0; index < request->core_count; index++) {
        json_t *item = projection(&inquiries[index], inquiries[0].pairs[FREEDOM_LIKELY]->seconds);
        char *what = text_format("the speedup on %u cores", request->cores[index]);
        replay_warn_of_bounds(warnings, what, json_real_value(json_object_get(item, "speedup_low")),
                              json_real_value(json_object_get(item, "speedup_high")));
        free(what);
        json_array_append_new(projections, item);
        most_cores = request->cores[index] > most_cores ? request->cores[index] : most_cores;
    }
    size_t threads = script->recording->thread_count - 1;
    if (most_cores > script->recording->cores && most_cores > threads) {
        result_warn(warnings,
                    "the recording has %zu thread%s, and a replay cannot add more; if the program "
                    "starts one for each core, only a live run can answer for %u cores",
                    threads, threads == 1 ? "" : "s", most_cores);
    }
    result_put(result, "projections", projections);
}

static void add_sample_counts(json_t *result, const struct supposition *suppositions) {
    size_t index;
    json_t *item;
    json_array_foreach(json_object_get(json_object_get(result, "configuration"), "warps"), index,
                       item) {
        const struct supposition *warp = &suppositions[index];
        if (warp->kind != TARGET_LOCK && warp->kind != TARGET_IO && warp->effects.temporal_chance) {
            result_put(item, "samples", json_integer((json_int_t)warp->samples));
        }
    }
}

json_t *replay_result_of_request(const struct script *script, const struct request *request,
                                 const struct supposition *suppositions, struct error *error) {
    size_t warp_count = request->warps.count;
    struct question *questions =
        must_allocate(request->core_count * 2 * FREEDOMS + 1, sizeof *questions);
    struct inquiry inquiries[REQUEST_MAX_CORE_COUNTS] = {0};
    const struct question *recorded = NULL;
    size_t count = 0;
    for (size_t index = 0; index < request->core_count; index++) {
        for (enum freedom freedom = 0; freedom < FREEDOMS; freedom++) {
            if (freedom == FREEDOM_LIKELY || (warp_count && replay_differs(script, freedom))) {
                struct question plain = {.cores = request->cores[index], .freedom = freedom};
                inquiries[index].pairs[freedom] = &questions[count];
                questions[count++] = plain;
                plain.warps = suppositions;
                plain.warp_count = warp_count;
                questions[count++] = plain;
            }
        }
        recorded = request->cores[index] == script->recording->cores
                       ? inquiries[index].pairs[FREEDOM_LIKELY]
                       : recorded;
    }
    if (!recorded) {
        recorded = &questions[count];
        questions[count++] =
            (struct question){.cores = script->recording->cores, .freedom = FREEDOM_LIKELY};
    }
    replay_answer(script, questions, count);
    uint64_t breaks = 0;
    bool answered = true;
    for (size_t index = 0; index < count; index++) {
        breaks = questions[index].breaks > breaks ? questions[index].breaks : breaks;
        answered = answered && questions[index].seconds > 0;
    }
    json_t *result = answered ? new_document("whatif", script, recorded->seconds, breaks) : NULL;
    if (result) {
        for (size_t index = 0; index < warp_count; index++) {
            replay_warn_of_warp(json_object_get(result, "warnings"), script, &suppositions[index],
                                request->warps.items[index].region);
        }
        add_projections(result, script, request, inquiries);
        result_put_question(json_object_get(result, "configuration"), request);
        add_sample_counts(result, suppositions);
    } else {
        error_set(error, STATUS_FAILED, "the replay would have more than %d threads at once",
                  SESSION_MAX_THREADS);
    }
    free(questions);
    return result;
}
