/* `warpsight whatif`: answers a warp and core counts from a recording. */
#include "tools/cli/commands.h"
#include "tools/cli/output.h"
#include "tools/cli/replay_result.h"
#include "tools/cli/store.h"
#include "tools/cli/task.h"
#include "tools/report/document.h"

#include <stdlib.h>

static json_t *answer(const struct script *script, const struct request *request,
                      struct error *error) {
    const struct warps *warps = &request->warps;
    struct supposition *suppositions = must_allocate(warps->count, sizeof *suppositions);
    bool found = true;
    for (size_t index = 0; found && index < warps->count; index++) {
        struct effects effects = warps_effects(warps, index);
        found = supposition_find(&suppositions[index], script, warps->items[index].region, &effects,
                                 error) ||
                FAIL_AT(error, "%s", warps->items[index].origin);
    }
    json_t *result = found ? replay_result_of_request(script, request, suppositions, error) : NULL;
    for (size_t index = 0; index < warps->count; index++) {
        supposition_free(&suppositions[index]);
    }
    free(suppositions);
    return result;
}

/* An invalid profile keeps no recording, and its result says why. */
static void explain_absence(const char *directory, struct error *error) {
    struct error unread;
    json_t *stored = store_load(directory, &unread);
    if (is_invalid(stored) && is_from(stored, "profile")) {
        error_set(error, STATUS_USAGE, "the profile in %s is invalid: %s", directory,
                  text_at(stored, "invalid_reason"));
    }
    json_decref(stored);
}

static json_t *load_and_answer(struct request *request, struct error *error) {
    char *path = store_recording_path(request->argv[0]);
    struct recording recording;
    json_t *result = NULL;
    if (recording_load(&recording, path, error)) {
        if (request->core_count == 0) {
            request->cores[request->core_count++] = recording.cores;
        }
        struct script script;
        script_build(&script, &recording);
        result = answer(&script, request, error);
        script_free(&script);
    } else {
        explain_absence(request->argv[0], error);
    }
    recording_free(&recording);
    free(path);
    return result;
}

int command_whatif(int argc, char **argv) {
    struct request request;
    struct error error;
    bool ready = request_for_whatif(&request, argc, argv, &error) &&
                 (!request.json_path || output_check(request.json_path, &error));
    json_t *result = ready ? load_and_answer(&request, &error) : NULL;
    int status = result ? task_publish(&request, result) : error_report(&error);
    json_decref(result);
    request_free(&request);
    return status;
}
