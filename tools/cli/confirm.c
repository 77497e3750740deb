#include "tools/cli/confirm.h"

#include "tools/cli/result.h"
#include "tools/cli/rounds.h"

#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

/* A baseline further than this factor from the profile's time did other work. */
static const double SAME_WORK = 1.5;

/* A file on our standard input can be read again; a pipe cannot. */
static const char *input_for(const struct request *request) {
    struct stat status;
    bool is_file = fstat(STDIN_FILENO, &status) == 0 && S_ISREG(status.st_mode);
    return request->input ? request->input : is_file ? "/proc/self/fd/0" : NULL;
}

static void note_results(const struct experiment *experiment, json_t *const *chosen,
                         json_t *result) {
    const struct request *request = experiment->request;
    unsigned cores = request->cores[0];
    double baseline =
        experiment_median(experiment, experiment_trial(experiment, TRIAL_BASELINE, cores, 0));
    double profiled = json_number_value(json_object_get(result, "projected_seconds"));
    if (fabs(log(baseline / profiled)) > log(SAME_WORK)) {
        result_warn(
            json_object_get(result, "warnings"),
            "nothing is confirmed: run again, the program took %.3g s and not %.3g s; if it "
            "reads a pipe use --input, and if it needs a fresh start, --prepare",
            baseline, profiled);
        return;
    }
    for (size_t index = 0; index < request->warps.count; index++) {
        const struct trial *trial = request->warps.count > 1
                                        ? experiment_trial(experiment, TRIAL_ALONE, cores, index)
                                        : experiment_outcome(experiment, cores);
        result_put(chosen[index], "confirmed",
                   json_real(baseline / experiment_median(experiment, trial)));
    }
}

int confirm_best(const struct task *task, json_t *result) {
    struct request request = task->request;
    request.once = false;
    request.each = request.only_each = true;
    request.runs = task->request.confirm_runs;
    request.input = input_for(&task->request);
    json_t *warnings = json_object_get(result, "warnings");
    json_t *chosen[REQUEST_MAX_CONFIRMED] = {0};
    struct error error;
    bool ready = true;
    size_t index;
    json_t *item;
    json_array_foreach(json_object_get(result, "opportunities"), index, item) {
        const char *warp = json_string_value(json_object_get(item, "warp"));
        if (index >= request.confirm || !ready) {
            break;
        }
        if (json_is_false(json_object_get(item, "live"))) {
            result_warn(warnings,
                        "%s is not confirmed: a live run can shorten only sleeps and the "
                        "blocking calls that it wraps",
                        warp);
        } else {
            chosen[request.warps.count] = item;
            ready = warps_add_option(&request.warps, warp, &error);
        }
    }
    struct launch_outcome last = {0};
    if (ready && request.warps.count) {
        struct experiment experiment;
        experiment_plan(&experiment, &request);
        ready = rounds_run(&experiment, task->program_path, task->runtime_path, &last, &error);
        if (ready) {
            note_results(&experiment, chosen, result);
        }
        if (ready && experiment.rounds < request.runs) {
            result_warn(warnings, "interrupted: the confirmed speedups are from %u of %u rounds",
                        experiment.rounds, request.runs);
        }
        experiment_free(&experiment);
    }
    if (!ready) {
        result_warn(warnings, "nothing is confirmed: %s", error.text);
    }
    warps_free(&request.warps);
    return last.interruption;
}
