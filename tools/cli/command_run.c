/* `warpsight run`: checks everything that it can, carries the experiment out, and reports. */
#include "common/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/program.h"
#include "tools/cli/result.h"
#include "tools/cli/rounds.h"
#include "tools/cli/store.h"
#include "tools/report/text_report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct run {
    struct request request;
    char *program_path;
    char *runtime_path;
    bool created_directory;
    struct error error;
};

static bool check_input(const struct request *request, struct error *error) {
    struct stat status;
    if (stat(request->input, &status) != 0 || access(request->input, R_OK) != 0) {
        return FAIL(error, STATUS_USAGE, "cannot read --input %s: %s", request->input,
                    strerror(errno));
    }
    if (S_ISDIR(status.st_mode)) {
        return FAIL(error, STATUS_USAGE, "--input %s is a directory; name a file", request->input);
    }
    return request->once || !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)) ||
           FAIL(error, STATUS_USAGE,
                "--input %s is a pipe, which only one execution could read; save it to a file",
                request->input);
}

static bool check_request(struct run *run) {
    const struct request *request = &run->request;
    struct error *error = &run->error;
    run->program_path = program_find(request->argv[0], error);
    if (!run->program_path || !program_check(run->program_path, &request->warps, error) ||
        (request->input && !check_input(request, error)) ||
        (request->output_dir &&
         !store_claim(request->output_dir, &run->created_directory, error)) ||
        (request->json_path && !store_check_file(request->json_path, error))) {
        return false;
    }
    run->runtime_path = host_find_runtime(error);
    return run->runtime_path != NULL;
}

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

/* One destination that fails does not cost the user the others. */
static int publish(const struct request *request, const json_t *result) {
    struct error error;
    int status = STATUS_OK;
    if (request->output_dir && !store_save(request->output_dir, result, &error)) {
        status = error_report(&error);
    }
    if (request->json_path &&
        !store_write_file(request->json_path, store_render_json, result, &error)) {
        status = error_report(&error);
    }
    if (request->once || (request->json_path && strcmp(request->json_path, "-") == 0)) {
        text_report_render(stderr, result);
    } else if (!store_write_file("-", text_report_render, result, &error)) {
        status = error_report(&error);
    }
    return status;
}

static int carry_out(struct run *run) {
    struct experiment experiment;
    struct launch_outcome last;
    int status;
    experiment_plan(&experiment, &run->request);
    if (rounds_run(&experiment, run->program_path, run->runtime_path, &last, &run->error)) {
        json_t *result = result_of_experiment(&experiment);
        status = publish(&run->request, result);
        json_decref(result);
        if (last.wait_status != 0) {
            status = ending_status(last.wait_status);
        }
    } else {
        status = error_report(&run->error);
        print_error_tail(last.error_tail);
    }
    experiment_free(&experiment);
    return status;
}

int command_run(int argc, char **argv) {
    struct run run = {0};
    bool ready = request_from_options(&run.request, argc, argv, &run.error) && check_request(&run);
    int status = ready ? carry_out(&run) : error_report(&run.error);
    if (run.created_directory) {
        rmdir(run.request.output_dir); /* which fails, as it should, if there is a result in it */
    }
    free(run.program_path);
    free(run.runtime_path);
    request_free(&run.request);
    return status;
}
