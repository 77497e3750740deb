#include "tools/report/text_ranking.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/findings.h"
#include "tools/report/table.h"

#include <stdlib.h>

/* Beyond the best few, only what takes this much of the CPU is shown, for contrast. */
enum { BEST_SHOWN = 12, MOST_SHOWN = 20 };
static const double HOT_SHARE = 0.1;

static bool is_shown(size_t index, const json_t *item) {
    return index < BEST_SHOWN || real_at(item, "cpu_share") >= HOT_SHARE ||
           json_is_number(json_object_get(item, "confirmed"));
}

static void add_curve(struct table *table, const json_t *curve) {
    char text[128] = "";
    for (size_t index = 1; index < json_array_size(curve); index++) {
        text_append(text, sizeof text, "%s%.2f", index > 1 ? " " : "",
                    real_at(json_array_get(curve, index), "speedup"));
    }
    table_add(table, "%s", text);
}

static void add_row(struct table *table, const json_t *item) {
    const char *file = text_at(item, "file");
    const char *function = text_at(item, "function");
    char *warp = text_quoted(text_at(item, "warp"));
    table_add(table, "%.2fx", real_at(item, "speedup"));
    table_add(table, json_is_number(json_object_get(item, "confirmed")) ? "%.2fx" : "",
              real_at(item, "confirmed"));
    table_add(table, findings_has_bounds(item) ? "%.2f-%.2f" : "", real_at(item, "speedup_low"),
              real_at(item, "speedup_high"));
    table_add(table, "%.0f%%", 100 * real_at(item, "cpu_share"));
    add_curve(table, json_object_get(item, "curve"));
    table_add(table, count_at(item, "calls") ? "%lld" : "", count_at(item, "calls"));
    table_add(table, "%s", warp);
    if (*function) {
        table_add(table, "in %s", function);
    } else {
        table_add(table, *file ? "%s:%lld" : "", basename(file), count_at(item, "line"));
    }
    free(warp);
}

static void print_opportunities(FILE *stream, const json_t *opportunities) {
    bool live = false;
    bool bounded = false;
    bool counted = false;
    size_t index;
    const json_t *item;
    json_array_foreach(opportunities, index, item) {
        if (is_shown(index, item)) {
            live |= json_is_number(json_object_get(item, "confirmed"));
            bounded |= findings_has_bounds(item);
            counted |= count_at(item, "calls") > 0;
        }
    }
    bool fine = json_array_size(json_object_get(json_array_get(opportunities, 0), "curve")) > 3;
    char alignments[] = {
        'r', live ? 'r' : '-', bounded ? 'r' : '-', 'r', 'l', counted ? 'r' : '-', 'l', 'l', '\0'};
    struct table table = table_new(alignments);
    table_add_headings(&table, "speedup\tlive\tbounds\tCPU");
    table_add(&table, fine ? "at 25, 50, 75, 100%%" : "at 50, 100%%");
    table_add_headings(&table, "calls\t--warp\twhere");
    size_t shown = 0;
    json_array_foreach(opportunities, index, item) {
        if (is_shown(index, item) && shown++ < MOST_SHOWN) {
            add_row(&table, item);
        }
    }
    fputc('\n', stream);
    table_print(&table, stream);
}

static void print_warp(FILE *stream, const json_t *warp) {
    char *quoted = text_quoted(text_of(warp));
    char *printable = text_printable(quoted);
    fprintf(stream, " --warp %s", printable);
    free(printable);
    free(quoted);
}

static void print_combination(FILE *stream, const json_t *combination) {
    const json_t *warps = json_object_get(combination, "warps");
    if (json_array_size(warps) > 1) {
        size_t index;
        const json_t *warp;
        fprintf(stream, "\nBest together, %.2fx:", real_at(combination, "speedup"));
        json_array_foreach(warps, index, warp) { print_warp(stream, warp); }
        fputc('\n', stream);
    }
}

static void print_scaling(FILE *stream, const json_t *scaling) {
    char alignments[32] = "l";
    size_t count = json_array_size(scaling) < sizeof alignments - 2 ? json_array_size(scaling) : 0;
    memset(alignments + 1, 'r', count);
    struct table table = table_new(alignments);
    table_add(&table, "cores");
    for (size_t index = 0; index < count; index++) {
        table_add(&table, "%lld", count_at(json_array_get(scaling, index), "cores"));
    }
    table_add(&table, "scaling");
    for (size_t index = 0; index < count; index++) {
        table_add(&table, "%.2fx", real_at(json_array_get(scaling, index), "speedup"));
    }
    fputc('\n', stream);
    table_print(&table, stream);
}

static void print_cap(FILE *stream, const json_t *cap) {
    static const struct {
        const char *kind;
        const char *cause;
    } causes[] = {{"lock", "the lock"}, {"serial", "a serial stretch in"}, {"io", "waiting in"}};
    char *name = text_printable(text_at(cap, "name"));
    for (size_t index = 0; index < COUNT_OF(causes); index++) {
        if (strcmp(text_at(cap, "kind"), causes[index].kind) == 0) {
            fprintf(stream, "Capped by %s %s. On %lld cores, %.2fx", causes[index].cause, name,
                    count_at(cap, "cores"), real_at(cap, "speedup"));
            fprintf(stream, findings_has_bounds(cap) ? " (%.2f-%.2f):" : ":",
                    real_at(cap, "speedup_low"), real_at(cap, "speedup_high"));
            print_warp(stream, json_object_get(cap, "warp"));
            fputc('\n', stream);
        }
    }
    if (strcmp(text_at(cap, "kind"), "threads") == 0) {
        fprintf(stream,
                "Capped by its threads, which keep %.1f cores busy; no one lock or function is the "
                "cause.\n",
                real_at(cap, "parallelism"));
    }
    free(name);
}

void text_ranking_render(FILE *stream, const json_t *result) {
    char seconds[TABLE_SECONDS_SIZE];
    const json_t *opportunities = json_object_get(result, "opportunities");
    fprintf(stream, "Projected: %s on %lld core%s\n",
            table_format_seconds(real_at(result, "projected_seconds"), seconds),
            count_at(result, "cores"), plural(count_at(result, "cores")));
    if (json_array_size(opportunities)) {
        print_opportunities(stream, opportunities);
    }
    print_combination(stream, json_object_get(result, "combination"));
    print_scaling(stream, json_object_get(result, "scaling"));
    print_cap(stream, json_object_get(result, "cap"));
}
