/* `warpsight run`: checks everything that it can, carries the experiment out, and reports. */
#include "common/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/result.h"
#include "tools/cli/rounds.h"
#include "tools/cli/task.h"
#include "tools/report/stamps.h"
#include "tools/sim/precise.h"

#include <stdlib.h>
#include <string.h>

static void print_error_tail(char *tail) {
    if (*text_skip_space(tail)) {
        fputs("warpsight: its standard error ended with:\n", stderr);
    }
    char *rest;
    for (char *line = strtok_r(tail, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest)) {
        char *printable = text_printable(line);
        fprintf(stderr, "  | %s\n", printable);
        free(printable);
    }
}

static int publish(const struct task *task, const struct experiment *experiment,
                   json_t *simulation) {
    json_t *result = result_of_experiment(experiment);
    if (!is_invalid(result)) {
        if (simulation) {
            precise_annotate(result, simulation);
        }
        stamps_add(result, NULL);
    }
    int status = task_publish(&task->request, result);
    json_decref(result);
    return status;
}

static int carry_out(struct task *task) {
    struct experiment experiment;
    struct launch_outcome last;
    int status;
    experiment_plan(&experiment, &task->request);
    task_begin(&task->request, "run");
    json_t *simulation = task->request.precise
                             ? precise_prepare(&experiment, task->program_path, &last, &task->error)
                             : NULL;
    if ((simulation || !task->request.precise) &&
        rounds_run(&experiment, task->program_path, task->runtime_path, &last, &task->error)) {
        status = rounds_status(&experiment, &last, publish(task, &experiment, simulation));
    } else if (experiment_invalid(&experiment)) {
        publish(task, &experiment, NULL);
        status = error_report(&task->error);
        print_error_tail(last.error_tail);
    } else {
        status = task_fail(task);
        print_error_tail(last.error_tail);
    }
    json_decref(simulation);
    experiment_free(&experiment);
    return status;
}

int command_run(int argc, char **argv) {
    struct task task = {0};
    bool ready = request_for_run(&task.request, argc, argv, &task.error) && task_check(&task);
    int status = ready ? carry_out(&task) : error_report(&task.error);
    task_free(&task);
    return status;
}
