#include "tools/report/html_report.h"

#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/text_report.h"
#include "tools/report/verdict.h"

#include <stdlib.h>

/* Embedded by the build. The last two are empty if the build found no chart library. */
extern const char html_page[], html_style[], html_script[], html_charts[], html_charts_licence[];

/* Spells out, in every string, what a browser would hide or act on. Takes over `root`. */
static json_t *made_printable(json_t *root) {
    json_t *pending = must_have(json_pack("[O]", root));
    for (size_t count; (count = json_array_size(pending)) > 0;) {
        json_t *value = json_array_get(pending, count - 1);
        json_array_remove(pending, count - 1);
        if (json_is_string(value)) {
            char *printable = text_printable(text_of(value));
            json_string_set(value, printable);
            free(printable);
        }
        json_array_extend(pending, value);
        for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
            json_array_append(pending, json_object_iter_value(at));
        }
    }
    json_decref(pending);
    return root;
}

static json_t *findings_data(const struct study *study) {
    json_t *list = json_array();
    for (size_t index = 0; index < study->findings.count; index++) {
        const struct finding *finding = &study->findings.items[index];
        char *command = finding_command(finding, study->result);
        json_array_append_new(list, json_pack("{ss si so ss si so}", "warp", finding->warp, "rank",
                                              (int)finding->rank, "brief",
                                              document_string(finding->brief), "file",
                                              finding->file, "line", (int)finding->line, "command",
                                              document_string(command)));
        free(command);
    }
    return list;
}

static json_t *data_of(struct study *study) {
    json_t *result = must_have(json_deep_copy(study->result));
    json_object_del(result, "sources");
    json_object_del(result, "calibration");
    struct verdict verdict = verdict_of(study->result);
    json_t *data = must_have(json_pack(
        "{so so ss so so}", "result", result, "verdict", document_string(verdict.answer), "doubts",
        verdict.doubts, "findings", findings_data(study), "sources", html_sources(study)));

    if (study->recorded) {
        struct trace baseline = {0};
        struct question question = study_question(study, NULL);
        question.trace = &baseline;
        replay_answer(&study->script, &question, 1);
        if (question.seconds > 0) {
            json_object_set_new(data, "locks", html_locks(study, &baseline));
            json_object_set_new(data, "scaling", html_scaling(study));
            json_object_set_new(data, "speedups", html_speedups(study));
            html_add_timelines(data, study, &question);
        }
        trace_free(&baseline);
    }
    if (!*html_charts) {
        study_note(study, "this build of Warpsight has no Chart.js, so curves are shown as tables");
    }
    json_object_set_new(data, "notes", json_deep_copy(study->notes));
    return made_printable(data);
}

/* Only a string can hold a "<", and without one nothing can end the script element. */
static void print_data(FILE *stream, struct study *study) {
    json_t *data = data_of(study);
    char *text = must_have(json_dumps(data, JSON_COMPACT | JSON_REAL_PRECISION(9)));
    for (const char *rest = text; *rest;) {
        size_t plain = strcspn(rest, "<");
        fwrite(rest, 1, plain, stream);
        fputs(rest[plain] ? "\\u003c" : "", stream);
        rest += plain + (rest[plain] != '\0');
    }
    free(text);
    json_decref(data);
}

static void print_escaped(FILE *stream, const char *text) {
    for (; *text; text++) {
        fprintf(stream, strchr("<>&", *text) ? "&#%d;" : "%c", *text);
    }
}

static void print_text_report(FILE *stream, const json_t *result) {
    char *text = NULL;
    size_t size;
    FILE *memory = must_have(open_memstream(&text, &size));
    text_report_render(memory, result);
    fclose(memory);
    print_escaped(stream, must_have(text));
    free(text);
}

void html_report_render(FILE *stream, struct study *study) {
    const char *rest = html_page;
    for (const char *slot; (slot = strstr(rest, "{{")) != NULL;) {
        fwrite(rest, 1, (size_t)(slot - rest), stream);
        rest = slot + 2;
        if (text_take(&rest, "style}}")) {
            fputs(html_style, stream);
        } else if (text_take(&rest, "charts}}")) {
            fputs(html_charts, stream);
        } else if (text_take(&rest, "script}}")) {
            fputs(html_script, stream);
        } else if (text_take(&rest, "licence}}")) {
            print_escaped(stream, html_charts_licence);
        } else if (text_take(&rest, "text}}")) {
            print_text_report(stream, study->result);
        } else if (text_take(&rest, "data}}")) {
            print_data(stream, study);
        }
    }
    fputs(rest, stream);
}
