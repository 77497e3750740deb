/* `warpsight report`: renders a stored result. */
#include "common/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/options.h"
#include "tools/cli/output.h"
#include "tools/cli/replay_result.h"
#include "tools/cli/result.h"
#include "tools/cli/store.h"
#include "tools/report/document.h"
#include "tools/report/exports.h"
#include "tools/report/html_report.h"
#include "tools/report/text_report.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT_NAMES "text, json, html, sarif, perfetto, folded, coz or compiler"

enum { MOST_ROOTS = 16 };
enum need { NEED_RESULT, NEED_SOURCES, NEED_ANY_RECORDING, NEED_RECORDING };

static void render_text(FILE *stream, struct study *study) {
    text_report_render(stream, study->result);
}

static void render_json(FILE *stream, struct study *study) {
    document_write(stream, study->result);
}

static const struct format {
    const char *name;
    void (*render)(FILE *stream, struct study *study);
    enum need need;
} formats[] = {
    {"text", render_text, NEED_RESULT},
    {"json", render_json, NEED_RESULT},
    {"html", html_report_render, NEED_ANY_RECORDING},
    {"sarif", export_sarif, NEED_SOURCES},
    {"perfetto", export_perfetto, NEED_RECORDING},
    {"folded", export_folded, NEED_RECORDING},
    {"coz", export_coz, NEED_RECORDING},
    {"compiler", export_compiler, NEED_SOURCES},
};

struct settings {
    const struct format *format;
    const char *output;
    const char *roots[MOST_ROOTS + 1];
    size_t root_count;
};

static bool set_format(void *settings, const char *value, struct error *error) {
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (strcasecmp(value, formats[i].name) == 0) {
            ((struct settings *)settings)->format = &formats[i];
            return true;
        }
    }
    return FAIL(error, STATUS_USAGE, "bad --format \"%s\"; expected " FORMAT_NAMES, value);
}

static bool add_root(void *argument, const char *value, struct error *error) {
    struct settings *settings = argument;
    struct stat status;
    if (stat(value, &status) != 0 || !S_ISDIR(status.st_mode)) {
        return FAIL(error, STATUS_USAGE, "--source %s is not a directory", value);
    }
    if (settings->root_count == MOST_ROOTS) {
        return FAIL(error, STATUS_USAGE, "--source can be given at most %d times", MOST_ROOTS);
    }
    settings->roots[settings->root_count++] = value;
    return true;
}

static const struct option_rule rules[] = {
    {"format", 0, "FORMAT", "one of those above (default: text)", set_format, 0},
    {"output", 'o', "FILE", "(default: standard output)", NULL, offsetof(struct settings, output)},
    {"source", 0, "DIR", "look for source files here too; may be repeated", add_root, 0},
};

static const struct option_table table = {
    .command = "report",
    .operands = "DIR [OPTION]...",
    .summary = "Shows a result that `run`, `profile` or `sim` stored in DIR.\n\n"
               "Formats:\n"
               "  text, json   as the command gave them\n"
               "  html         one self-contained page\n"
               "  compiler     FILE:LINE: note: lines, for any editor\n"
               "  sarif        SARIF 2.1.0, for code review tools\n"
               "  perfetto     a profile's threads before and after, for Perfetto\n"
               "  folded       a profile's stacks, for flame graphs\n"
               "  coz          a profile's curves, for Coz's viewer",
    .examples = "  warpsight report out --format html -o report.html\n"
                "  warpsight report out --format compiler --source ~/src/app\n",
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

static bool add_recording(struct study *study, const char *directory, const struct format *format,
                          struct error *error) {
    if (is_invalid(study->result)) {
        return FAIL(error, STATUS_USAGE, "the result in %s is invalid: %s", directory,
                    text_at(study->result, "invalid_reason"));
    }
    char *path = is_from(study->result, "profile") ? store_recording_of(directory) : NULL;
    bool loaded = path ? study_load_recording(study, path, error)
                       : FAIL(error, STATUS_USAGE,
                              "%s has no recording, which --format %s needs; `warpsight profile "
                              "-o DIR` makes one",
                              directory, format->name);
    if (!loaded && is_from(study->result, "profile")) {
        study_note(study, "there is no timeline, table of locks or time by line, as %s",
                   path ? error->text : "the recording is not beside the result");
    }
    free(path);
    return loaded;
}

static bool render(struct study *study, const char *directory, struct settings *settings,
                   struct error *error) {
    const struct format *format = settings->format;
    if (format->need >= NEED_ANY_RECORDING && !add_recording(study, directory, format, error) &&
        format->need == NEED_RECORDING) {
        return false;
    }
    if (format->need != NEED_RESULT) {
        settings->roots[settings->root_count++] = ".";
        sources_init(&study->sources, study->result, store_time(directory), settings->roots,
                     settings->root_count);
    }
    struct output output;
    format->render(output_open(&output, settings->output), study);
    size_t index;
    const json_t *note;
    json_array_foreach(study->notes, index, note) {
        struct error shown;
        error_set(&shown, STATUS_OK, "note: %s", text_of(note));
        error_report(&shown);
    }
    return output_close(&output, error);
}

static bool report(char **operands, struct settings *settings, struct error *error) {
    if (!operands[0] || operands[1]) {
        return FAIL(error, STATUS_USAGE, "expected one directory; usage: warpsight report %s",
                    table.operands);
    }
    json_t *result = load(operands[0], error);
    bool reported = result &&
                    (text_report_check(result, error) || FAIL_AT(error, "%s", operands[0])) &&
                    output_check(settings->output, error);
    if (reported) {
        struct study *study = must_allocate(1, sizeof *study);
        study_init(study, result);
        reported = render(study, operands[0], settings, error);
        study_free(study);
        free(study);
    }
    json_decref(result);
    return reported;
}

int command_report(int argc, char **argv) {
    struct settings settings = {.format = formats, .output = "-"};
    struct error error;
    char **operands = options_parse(&table, argc, argv, &settings, &error);
    return operands && report(operands, &settings, &error) ? STATUS_OK : error_report(&error);
}
