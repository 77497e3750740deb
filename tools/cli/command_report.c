/* `warpsight report`: renders a stored result. */
#include "tools/cli/commands.h"
#include "tools/cli/options.h"
#include "tools/cli/replay_result.h"
#include "tools/cli/result.h"
#include "tools/cli/store.h"
#include "tools/report/document.h"
#include "tools/report/text_report.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct settings {
    store_renderer *render;
    const char *output;
};

static bool set_format(void *settings, const char *value, struct error *error) {
    static const struct {
        const char *name;
        store_renderer *render;
    } formats[] = {{"text", text_report_render}, {"json", store_render_json}};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (strcasecmp(value, formats[i].name) == 0) {
            ((struct settings *)settings)->render = formats[i].render;
            return true;
        }
    }
    return FAIL(error, STATUS_USAGE, "this version cannot write --format %s; expected text or json",
                value);
}

static const struct option_rule rules[] = {
    {"format", 0, "text|json", "(default: text)", set_format, 0},
    {"output", 'o', "FILE", "(default: standard output)", NULL, offsetof(struct settings, output)},
};

static const struct option_table table = {
    .command = "report",
    .operands = "DIR [OPTION]...",
    .summary = "Shows a result that `run` or `profile` stored with -o DIR.",
    .rules = rules,
    .count = COUNT_OF(rules),
};

static void point_to_the_rest(const char *directory, json_t *warnings) {
    char *earlier = store_earlier_path(directory);
    char *recording = store_recording_path(directory);
    if (earlier) {
        result_warn(warnings, "the result before this one is kept; see `warpsight report %s`",
                    earlier);
    }
    if (strcmp(recording, directory) != 0 && access(recording, F_OK) == 0) {
        result_warn(warnings, "`warpsight report %s` ranks what was recorded", recording);
    }
    free(recording);
    free(earlier);
}

static json_t *load(const char *directory, struct error *error) {
    if (!store_has_only_recording(directory)) {
        json_t *stored = store_load(directory, error);
        if (is_invalid(stored)) {
            point_to_the_rest(directory, json_object_get(stored, "warnings"));
        }
        return stored;
    }
    char *path = store_recording_path(directory);
    struct recording recording;
    json_t *result =
        recording_load(&recording, path, error) ? replay_result_of_ranking(&recording) : NULL;
    recording_free(&recording);
    free(path);
    return result;
}

static bool report(char **operands, const struct settings *settings, struct error *error) {
    if (!operands[0] || operands[1]) {
        return FAIL(error, STATUS_USAGE, "expected one directory; usage: warpsight report %s",
                    table.operands);
    }
    json_t *result = load(operands[0], error);
    bool reported = result &&
                    (text_report_check(result, error) || FAIL_AT(error, "%s", operands[0])) &&
                    store_check_file(settings->output, error) &&
                    store_write_file(settings->output, settings->render, result, error);
    json_decref(result);
    return reported;
}

int command_report(int argc, char **argv) {
    struct settings settings = {.render = text_report_render, .output = "-"};
    struct error error;
    char **operands = options_parse(&table, argc, argv, &settings, &error);
    return operands && report(operands, &settings, &error) ? STATUS_OK : error_report(&error);
}
