#include "tools/report/text_report.h"

#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/style.h"
#include "tools/report/table.h"
#include "tools/report/text_ranking.h"
#include "tools/report/text_rates.h"
#include "tools/report/text_simulation.h"
#include "tools/report/verdict.h"

#include <stdlib.h>
#include <string.h>

struct report {
    FILE *stream;
    const json_t *result;
    const json_t *configuration;
    const json_t *projections;
    bool once;
    bool warped;
    bool replayed;
    long long runs;
};

static void print_text(FILE *stream, const char *before, const json_t *string, const char *after) {
    char *printable = text_printable(text_of(string));
    fprintf(stream, "%s%s%s", before, printable, after);
    free(printable);
}

static void print_heading(const struct report *report) {
    size_t i;
    const json_t *item;
    fputs("Program:", report->stream);
    json_array_foreach(json_object_get(report->configuration, "program"), i, item) {
        bool quoted = *text_of(item) == '\0' || strchr(text_of(item), ' ');
        print_text(report->stream, quoted ? " '" : " ", item, quoted ? "'" : "");
    }
    fputc('\n', report->stream);
    json_array_foreach(json_object_get(report->configuration, "warps"), i, item) {
        print_text(report->stream, "Warp:    ", json_object_get(item, "warp"), "");
        if (json_is_string(json_object_get(item, "resource"))) {
            print_text(report->stream, " (resource ", json_object_get(item, "resource"), ")");
        }
        fputc('\n', report->stream);
    }
}

static void print_table(const struct report *report, struct table *table) {
    fputc('\n', report->stream);
    table_print(table, report->stream);
}

static void add_speedup(const struct report *report, struct table *table,
                        const json_t *projection) {
    table_add_seconds(table, real_at(projection, "warped_seconds"));
    table_add(table, "%.2fx", real_at(projection, "speedup"));
    if (report->runs > 1 || report->replayed) {
        table_add(table, "%.2fx to %.2fx", real_at(projection, "speedup_low"),
                  real_at(projection, "speedup_high"));
    } else {
        table_add(table, "unknown");
    }
}

static void print_projections(const struct report *report) {
    if (json_array_size(report->projections) == 0) {
        return;
    }
    bool compared = !report->once && report->warped;
    bool scaled = json_array_size(report->projections) > 1;
    bool rated = scaled && has_key(json_array_get(report->projections, 0), "throughput");
    char with = compared ? 'r' : '-';
    char alignments[] = {'r', with, 'r', with, with, scaled ? 'r' : '-', rated ? 'r' : '-', '\0'};
    struct table table = table_new(alignments);
    table_add_headings(&table, "cores\tbaseline\tprojected\tspeedup");
    table_add(&table, report->replayed ? "bounds" : "95%% interval");
    table_add(&table, compared ? "baseline scaling" : "scaling");
    table_add(&table, "per second");
    size_t i;
    const json_t *projection;
    json_array_foreach(report->projections, i, projection) {
        table_add(&table, "%lld", count_at(projection, "cores"));
        table_add_seconds(&table, real_at(projection, "baseline_seconds"));
        add_speedup(report, &table, projection);
        table_add(&table, "%.2fx", real_at(projection, "scaling"));
        table_add(&table, "%.1f", real_at(projection, "throughput"));
    }
    print_table(report, &table);
}

static void print_each(const struct report *report) {
    const json_t *each = json_object_get(report->result, "each");
    if (json_array_size(each) < 2) {
        return;
    }
    struct table table = table_new("lrrrr");
    table_add_headings(&table, "each warp alone\tcores\tprojected\tspeedup\t95% interval");
    size_t i;
    size_t j;
    const json_t *alone;
    const json_t *projection;
    json_array_foreach(each, i, alone) {
        json_array_foreach(json_object_get(alone, "projections"), j, projection) {
            table_add(&table, "%s", j == 0 ? text_of(json_object_get(alone, "warp")) : "");
            table_add(&table, "%lld", count_at(projection, "cores"));
            add_speedup(report, &table, projection);
        }
    }
    print_table(report, &table);
}

static long long first_core_count(const struct report *report) {
    return json_integer_value(json_array_get(json_object_get(report->configuration, "cores"), 0));
}

static void print_regions(const struct report *report) {
    bool compared = report->warped && !report->once;
    struct table table = table_new(compared ? "lrrrrrr" : report->warped ? "lrrrr--" : "lr-rr--");
    long long cores = first_core_count(report);
    table_add(&table, "region, on %lld core%s", cores, plural(cores));
    table_add_headings(&table, "entries\twarped\ttime\twaiting\tbaseline time\twaiting");
    bool any = false;
    size_t i;
    const json_t *region;
    json_array_foreach(json_object_get(report->result, "regions"), i, region) {
        if (count_at(region, "entries") == 0 && count_at(region, "progress") > 0) {
            continue;
        }
        any = true;
        table_add(&table, "%s", text_of(json_object_get(region, "name")));
        bool sampled = count_at(region, "samples") > 0;
        table_add(&table, sampled ? "sampled" : "%lld", count_at(region, "entries"));
        table_add(&table, sampled ? "" : "%lld", count_at(region, "warped_entries"));
        table_add_seconds(&table, real_at(region, "seconds"));
        table_add_seconds(&table, real_at(region, "waiting_seconds"));
        table_add_seconds(&table, real_at(region, "baseline_seconds"));
        table_add_seconds(&table, real_at(region, "baseline_waiting_seconds"));
    }
    if (any) {
        print_table(report, &table);
    }
    table_free(&table);
}

static void print_window(const struct report *report) {
    const json_t *window = json_object_get(report->result, "window");
    if (!window) {
        return;
    }
    char seconds[TABLE_SECONDS_SIZE];
    fprintf(report->stream, "Window:  %s of target time",
            table_format_seconds(real_at(window, "seconds"), seconds));
    if (real_at(window, "start_seconds") > 0) {
        fprintf(report->stream, ", after %s",
                table_format_seconds(real_at(window, "start_seconds"), seconds));
    }
    if (!report->once) {
        fprintf(report->stream, "; projected times are for %.0f of", real_at(window, "units"));
        print_text(report->stream, " \"", json_object_get(window, "unit"), "\"");
    }
    fputc('\n', report->stream);
}

/* An invalid result repeats its reason there, for a script that reads only those. */
static void print_warnings(const struct report *report) {
    size_t i;
    const json_t *warning;
    json_array_foreach(json_object_get(report->result, "warnings"), i, warning) {
        if (!json_equal(warning, json_object_get(report->result, "invalid_reason"))) {
            fprintf(report->stream, "%swarning:%s", style_code(report->stream, STYLE_WARNING),
                    style_code(report->stream, STYLE_PLAIN));
            print_text(report->stream, " ", warning, "\n");
        }
    }
}

static void print_verdict(const struct report *report) {
    struct verdict verdict = verdict_of(report->result);
    char *printable = text_printable(verdict.answer);
    fprintf(report->stream, "\n%s%s%s\n", style_code(report->stream, STYLE_STRONG), printable,
            style_code(report->stream, STYLE_PLAIN));
    free(printable);
    if (*verdict.doubts) {
        fprintf(report->stream, "%s\n", verdict.doubts + 1);
    }
}

static void print_footing(const struct report *report) {
    const json_t *measured = json_object_get(report->result, "measured");
    long long cores = count_at(measured, "cores");
    char seconds[TABLE_SECONDS_SIZE];
    fprintf(report->stream, "\nMeasured %s on %lld core%s",
            table_format_seconds(real_at(measured, "seconds"), seconds), cores, plural(cores));
    if (report->replayed) {
        long long samples = count_at(json_object_get(report->result, "counters"), "samples");
        fprintf(report->stream, ", while recording %lld sample%s", samples, plural(samples));
        fprintf(report->stream,
                json_object_get(report->result, "model_error") ? "; replay error %+.1f%%.\n"
                                                               : ".\n",
                100 * real_at(report->result, "model_error"));
    } else if (report->once) {
        fputs(", under the runtime.\n", report->stream);
    } else if (has_key(report->result, "window")) {
        fprintf(report->stream, ", under the runtime, over %lld round%s.\n", report->runs,
                plural(report->runs));
    } else {
        fprintf(report->stream, ", natively, over %lld round%s; model error %+.1f%%.\n",
                report->runs, plural(report->runs), 100 * real_at(report->result, "model_error"));
    }
    print_warnings(report);
}

static void print_simulator(const struct report *report) {
    size_t i;
    const json_t *item;
    json_array_foreach(json_object_get(json_object_get(report->result, "baseline"), "warps"), i,
                       item) {
        print_text(report->stream, "Against: ", json_object_get(item, "warp"), "\n");
    }
    if (*text_at(report->configuration, "region")) {
        print_text(report->stream, "Region:  ", json_object_get(report->configuration, "region"),
                   "\n");
    }
    if (is_from(report->result, "sample")) {
        text_simulation_render_sample(report->stream, report->result);
    } else {
        text_simulation_render(report->stream, report->result);
        print_verdict(report);
        text_simulation_render_footing(report->stream, report->result);
    }
    print_warnings(report);
}

void text_report_render(FILE *stream, const json_t *result) {
    const json_t *configuration = json_object_get(result, "configuration");
    struct report report = {
        .stream = stream,
        .result = result,
        .configuration = configuration,
        .projections = json_object_get(result, "projections"),
        .once = json_is_true(json_object_get(configuration, "once")),
        .warped = json_array_size(json_object_get(configuration, "warps")) > 0,
        .replayed = is_from(result, "profile") || is_from(result, "whatif"),
        .runs = count_at(configuration, "runs"),
    };
    print_heading(&report);
    if (is_invalid(result)) {
        print_text(stream, "\nThe result is invalid: ", json_object_get(result, "invalid_reason"),
                   "\n");
        print_warnings(&report);
        return;
    }
    if (is_from(result, "sample") || is_from(result, "sim")) {
        print_simulator(&report);
        return;
    }
    print_window(&report);
    if (is_from(result, "profile")) {
        text_ranking_render(stream, result);
    } else {
        print_projections(&report);
        print_each(&report);
        print_regions(&report);
    }
    text_rates_render(stream, result, report.warped && !report.once);
    if (is_from(result, "profile")) {
        print_verdict(&report);
    }
    if (simulation_of(result)) {
        text_simulation_render(stream, simulation_of(result));
        text_simulation_render_footing(stream, simulation_of(result));
    }
    print_footing(&report);
}

static bool check_profile(json_t *root, json_error_t *cause) {
    bool whole =
        json_unpack_ex(root, cause, JSON_VALIDATE_ONLY, "{s[] s{sF si} s[] s[] si sF s{s[s]}}",
                       "warnings", "measured", "seconds", "cores", "opportunities", "scaling",
                       "cores", "projected_seconds", "configuration", "program") == 0;
    size_t i;
    json_t *item;
    json_array_foreach(json_object_get(root, "opportunities"), i, item) {
        whole = whole && json_unpack_ex(item, cause, JSON_VALIDATE_ONLY, "{ss sF sF s[]}", "warp",
                                        "speedup", "cpu_share", "curve") == 0;
    }
    return whole;
}

static bool check_run(json_t *root, json_error_t *cause) {
    bool once = json_is_true(json_object_get(json_object_get(root, "configuration"), "once"));
    bool whole =
        json_unpack_ex(root, cause, JSON_VALIDATE_ONLY,
                       "{s[] s{sF si} s[] s[] s{s[s] s[] s[i] si sb}}", "warnings", "measured",
                       "seconds", "cores", "projections", "regions", "configuration", "program",
                       "warps", "cores", "runs", "once") == 0 &&
        (once || has_key(root, "window") ||
         json_unpack_ex(root, cause, JSON_VALIDATE_ONLY, "{sF}", "model_error") == 0);
    size_t i;
    json_t *item;
    json_array_foreach(json_object_get(root, "projections"), i, item) {
        whole = whole && json_unpack_ex(item, cause, JSON_VALIDATE_ONLY,
                                        once ? "{si sF}" : "{si sF sF sF sF sF sF}", "cores",
                                        "warped_seconds", "baseline_seconds", "speedup",
                                        "speedup_low", "speedup_high", "scaling") == 0;
    }
    json_array_foreach(json_object_get(root, "regions"), i, item) {
        whole = whole && json_unpack_ex(item, cause, JSON_VALIDATE_ONLY, "{ss si sF sF}", "name",
                                        "entries", "seconds", "waiting_seconds") == 0;
    }
    return whole;
}

static bool check_simulator(json_t *root, json_error_t *cause) {
    return json_unpack_ex(
               root, cause, JSON_VALIDATE_ONLY,
               is_from(root, "sim") ? "{s[] si s{s[s]} sF sF sF s{si} s{s{}} s[] s[] s[]}"
                                    : "{s[] si s{s[s]}}",
               "warnings", "samples", "configuration", "program", "ipc", "ipc_low", "ipc_high",
               "machine", "cores", "total", "stack", "regions", "functions", "lines") == 0;
}

bool text_report_check(const json_t *result, struct error *error) {
    json_error_t cause;
    json_t *root = (json_t *)result; /* unpacking only reads */
    bool whole =
        is_invalid(result)
            ? json_unpack_ex(root, &cause, JSON_VALIDATE_ONLY, "{ss}", "invalid_reason") == 0
        : is_from(result, "profile")                          ? check_profile(root, &cause)
        : is_from(result, "sim") || is_from(result, "sample") ? check_simulator(root, &cause)
                                                              : check_run(root, &cause);
    return whole || FAIL(error, STATUS_USAGE, "the result is damaged (%s); run the program again",
                         cause.text);
}
