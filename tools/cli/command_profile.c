/* `warpsight profile`: records one execution, and ranks what is worth optimising in it. */
#include "tools/analysis/writer.h"
#include "tools/bpf/kernel_waits.h"
#include "tools/cli/commands.h"
#include "tools/cli/confirm.h"
#include "tools/cli/host.h"
#include "tools/cli/replay_result.h"
#include "tools/cli/result.h"
#include "tools/cli/rounds.h"
#include "tools/cli/store.h"
#include "tools/cli/warnings.h"
#include "tools/report/stamps.h"

#include <inttypes.h>
#include <string.h>

static const double NOTABLE_SHARE = 0.1;

static void warn_of_sampling(json_t *warnings, const struct experiment *experiment) {
    const struct execution *execution = &experiment->trials[0].executions[0];
    const struct sampling *sampling = &execution->sampling;
    uint64_t lost_waits = experiment->kernel ? kernel_waits_lost(experiment->kernel) : 0;
    if (sampling->lost_samples) {
        result_warn(warnings,
                    "%" PRIu64 " samples were lost, as the buffer was full; the rest stand in for "
                    "them, and a spare core would avoid it",
                    sampling->lost_samples);
    }
    if (lost_waits) {
        result_warn(warnings,
                    "%" PRIu64 " waits inside the kernel were lost, as the buffer was full",
                    lost_waits);
    }
    if (execution->totals.coarse_tickers) {
        result_warn(warnings, "perf_event was refused, so samples come from a slower timer; see "
                              "`warpsight doctor`");
    }
    if ((double)sampling->partial_stacks > NOTABLE_SHARE * (double)sampling->samples + 1) {
        result_warn(
            warnings,
            "%.0f%% of the stacks could not be followed to their start, so some callers are "
            "missing; they are over 64 KiB deep, or pass through code with no unwind tables",
            100 * (double)sampling->partial_stacks / (double)sampling->samples);
    }
}

/* What we know of the execution goes into the recording, for `whatif` to repeat. */
static void end_recording(const struct experiment *experiment) {
    const struct execution *execution = &experiment->trials[0].executions[0];
    json_t *warnings = warnings_of_experiment(experiment);
    warn_of_sampling(warnings, experiment);
    size_t index;
    json_t *warning;
    json_array_foreach(warnings, index, warning) {
        writer_warning(experiment->writer, json_string_value(warning));
    }
    json_decref(warnings);
    vtime_t projected_ns = (vtime_t)(execution->projected_seconds * 1e9);
    if (execution->sampling.abandoned) {
        writer_flush(experiment->writer);
    } else {
        writer_end(experiment->writer, (int64_t)(execution->real_seconds * 1e9), projected_ns,
                   projected_ns ? vtime_max(0, projected_ns - execution->totals.elapsed_ns) : 0);
    }
}

static json_t *analyse(const struct experiment *experiment, struct error *error) {
    size_t size;
    const void *bytes = writer_bytes(experiment->writer, &size);
    struct recording recording = {0};
    json_t *result = NULL;
    if (recording_parse(&recording, bytes, size, "the recording", error)) {
        result = replay_result_of_ranking(&recording);
        result_add_execution(result, experiment);
        stamps_add(result, &recording);
    }
    recording_free(&recording);
    return result;
}

/* The recording goes, so that `whatif` cannot answer from it. */
static int report_invalid(const struct request *request, const struct experiment *experiment) {
    if (request->output_dir) {
        store_drop_recording(request->output_dir);
    }
    json_t *result = result_of_invalid("profile", experiment);
    int status = task_publish(request, result);
    json_decref(result);
    return status;
}

static int report(struct task *task, const struct experiment *experiment, const char *kernel_lack,
                  const struct launch_outcome *last) {
    const struct request *request = &task->request;
    if (experiment_invalid(experiment)) {
        return report_invalid(request, experiment);
    }
    end_recording(experiment);
    json_t *result = analyse(experiment, &task->error);
    if (!result) {
        task->error.status = STATUS_FAILED;
        return task_fail(task);
    }
    json_t *warnings = json_object_get(result, "warnings");
    if (writer_failure(experiment->writer)) {
        result_warn(
            warnings,
            "the recording in %s is cut short (%s), though this ranking is of the whole run",
            request->output_dir, strerror(writer_failure(experiment->writer)));
    }
    if (kernel_lack) {
        result_warn(warnings,
                    "without BPF, waits on glibc's own locks and page faults have no name or "
                    "waker: %s",
                    kernel_lack);
    }
    int interruption = 0;
    if (request->confirm && (last->wait_status || last->interruption)) {
        result_warn(warnings, "nothing is confirmed, as the program did not end well");
    } else if (request->confirm) {
        interruption = confirm_best(task, result);
    }
    int status = task_publish(request, result);
    json_decref(result);
    return interruption ? STATUS_SIGNAL_BASE + interruption : status;
}

static int carry_out(struct task *task) {
    const struct request *request = &task->request;
    task_begin(&task->request, "profile");
    int file = request->output_dir ? store_begin_recording(request->output_dir, &task->error) : -1;
    if (request->output_dir && file < 0) {
        return task_fail(task);
    }
    struct error kernel_lack;
    struct experiment experiment;
    struct launch_outcome last;
    experiment_plan(&experiment, request);
    experiment.writer = writer_new(file);
    experiment.kernel = host_open_kernel_waits(&kernel_lack);
    int status;
    if (rounds_run(&experiment, task->program_path, task->runtime_path, &last, &task->error)) {
        status = report(task, &experiment, experiment.kernel ? NULL : kernel_lack.text, &last);
        status = rounds_status(&experiment, &last, status);
    } else {
        status = task_fail(task);
    }
    if (experiment.kernel) {
        kernel_waits_close(experiment.kernel);
    }
    writer_free(experiment.writer);
    experiment_free(&experiment);
    return status;
}

int command_profile(int argc, char **argv) {
    struct task task = {0};
    bool ready = request_for_profile(&task.request, argc, argv, &task.error) && task_check(&task);
    int status = ready ? carry_out(&task) : error_report(&task.error);
    task_free(&task);
    return status;
}
