#include "tools/cli/task.h"

#include "tools/cli/host.h"
#include "tools/cli/output.h"
#include "tools/cli/program.h"
#include "tools/cli/result.h"
#include "tools/cli/store.h"
#include "tools/report/document.h"
#include "tools/report/text_report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool check_input(const struct request *request, struct error *error) {
    struct stat status;
    if (stat(request->input, &status) != 0 || access(request->input, R_OK) != 0) {
        return FAIL(error, STATUS_USAGE, "cannot read --input %s: %s", request->input,
                    strerror(errno));
    }
    if (S_ISDIR(status.st_mode)) {
        return FAIL(error, STATUS_USAGE, "--input %s is a directory; name a file", request->input);
    }
    return (request->once && !request->confirm) ||
           !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)) ||
           FAIL(error, STATUS_USAGE,
                "--input %s is a pipe, which only one execution could read; save it to a file",
                request->input);
}

bool task_check(struct task *task) {
    const struct request *request = &task->request;
    struct error *error = &task->error;
    task->program_path = program_find(request->argv[0], error);
    if (!task->program_path ||
        !program_check(task->program_path, &request->warps, task->takes_static, error) ||
        (request->input && !check_input(request, error)) ||
        (request->output_dir &&
         !store_claim(request->output_dir, &task->created_directory, error)) ||
        (request->json_path && !output_check(request->json_path, error))) {
        return false;
    }
    task->runtime_path = host_find_runtime(error);
    return task->runtime_path != NULL;
}

void task_free(struct task *task) {
    if (task->created_directory) {
        rmdir(task->request.output_dir); /* which fails, as it should, if there is a result in it */
    }
    free(task->program_path);
    free(task->runtime_path);
    request_free(&task->request);
}

void task_begin(const struct request *request, const char *command) {
    if (request->output_dir) {
        json_t *unfinished =
            result_invalid(command, request,
                           "the run is unfinished: warpsight was killed before it wrote the "
                           "result, or is still running; wait for it, or run it again");
        store_begin(request->output_dir, unfinished);
        json_decref(unfinished);
    }
}

int task_fail(const struct task *task) {
    if (task->request.output_dir) {
        store_abandon(task->request.output_dir);
    }
    return error_report(&task->error);
}

/* The reason is far shorter than the result, and may fit where that did not. */
static void save_reason(const struct request *request, const json_t *result, struct error *error) {
    error_prefix(error, "the run is unfinished");
    json_t *unsaved = result_invalid(text_at(result, "command"), request, error->text);
    store_save(request->output_dir, unsaved, error);
    json_decref(unsaved);
}

/* One destination that fails does not cost the user the others. */
int task_publish(const struct request *request, const json_t *result) {
    struct error error;
    int status = STATUS_OK;
    if (request->output_dir && !store_save(request->output_dir, result, &error)) {
        status = error_report(&error);
        save_reason(request, result, &error);
    }
    struct output output;
    if (request->json_path) {
        document_write(output_open(&output, request->json_path), result);
        status = output_close(&output, &error) ? status : error_report(&error);
    }
    if (request->once || (request->json_path && strcmp(request->json_path, "-") == 0)) {
        text_report_render(stderr, result);
    } else {
        text_report_render(output_open(&output, "-"), result);
        status = output_close(&output, &error) ? status : error_report(&error);
    }
    return status;
}
