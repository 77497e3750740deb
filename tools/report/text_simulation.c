#include "tools/report/text_simulation.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/table.h"

#include <stdlib.h>

enum { MOST_FUNCTIONS = 8, MOST_LINES = 5, MOST_SITES = 3, LONGEST_NAME = 40 };
static const double LEAST_SHARE = 0.005;

void text_simulation_render_sample(FILE *stream, const json_t *result) {
    char cpu[TABLE_SECONDS_SIZE];
    char paused[TABLE_SECONDS_SIZE];
    long long samples = count_at(result, "samples");
    fprintf(stream,
            "\nStored %lld live-point%s from %s of CPU time; the program was paused for %s.\n"
            "They hold its memory, so keep them private. `warpsight sim DIR` simulates them.\n",
            samples, plural(samples), table_format_seconds(real_at(result, "cpu_seconds"), cpu),
            table_format_seconds(real_at(result, "paused_seconds"), paused));
}

static void print(FILE *stream, struct table *table) {
    fputc('\n', stream);
    table_print(table, stream);
}

static void add_side(struct table *table, const char *label, const json_t *side,
                     bool has_interval) {
    const json_t *machine = json_object_get(side, "machine");
    table_add(table, "%s", label);
    table_add(table, "%s", text_at(machine, "name"));
    table_add(table, "%lld", count_at(machine, "cores"));
    table_add(table, "%.3f", real_at(side, "ipc"));
    table_add(table, has_interval ? "%.3f to %.3f" : "unknown", real_at(side, "ipc_low"),
              real_at(side, "ipc_high"));
    if (json_is_number(json_object_get(side, "seconds"))) {
        table_add_seconds(table, real_at(side, "seconds"));
    } else {
        table_add(table, "unknown");
    }
    char low[TABLE_SECONDS_SIZE];
    char high[TABLE_SECONDS_SIZE];
    table_add(table, has_interval && has_key(side, "seconds_low") ? "%s to %s" : "",
              table_format_seconds(real_at(side, "seconds_low"), low),
              table_format_seconds(real_at(side, "seconds_high"), high));
}

static void print_sides(FILE *stream, const json_t *simulation) {
    const json_t *baseline = json_object_get(simulation, "baseline");
    bool has_interval = count_at(simulation, "samples") > 1;
    struct table table = table_new("llrrrrr");
    table_add_headings(&table, "simulated\tmachine\tcores\tIPC\t95% interval\ttime\t95% interval");
    if (baseline) {
        add_side(&table, "baseline", baseline, has_interval);
    }
    add_side(&table, baseline ? "supposed" : "as it is", simulation, has_interval);
    print(stream, &table);
}

static void print_sweep(FILE *stream, const json_t *simulation) {
    bool has_interval = count_at(simulation, "samples") > 1;
    struct table table = table_new("lrrrrl");
    table_add_headings(&table, "swept machine\tcores\tIPC\tspeedup\t95% interval\twarps");
    size_t index;
    const json_t *row;
    json_array_foreach(json_object_get(simulation, "sweep"), index, row) {
        const json_t *machine = json_object_get(row, "machine");
        const json_t *warps = json_object_get(row, "warps");
        char text[512] = "";
        for (size_t at = 0; at < json_array_size(warps); at++) {
            text_append(text, sizeof text, "%s%s", at ? " " : "",
                        text_at(json_array_get(warps, at), "warp"));
        }
        table_add(&table, "%s", text_at(machine, "name"));
        table_add(&table, "%lld", count_at(machine, "cores"));
        table_add(&table, "%.3f", real_at(row, "ipc"));
        table_add(&table, "%.2fx", real_at(row, "speedup"));
        table_add(&table, has_interval ? "%.2f to %.2f" : "unknown", real_at(row, "speedup_low"),
                  real_at(row, "speedup_high"));
        table_add(&table, "%s", *text ? text : "none");
    }
    print(stream, &table);
}

static void add_name(struct table *table, const char *name) {
    size_t length = strlen(name);
    size_t kept = length > LONGEST_NAME ? LONGEST_NAME - 3 : length;
    while (kept && (name[kept] & 0xc0) == 0x80) {
        kept--;
    }
    table_add(table, "%.*s%s", (int)kept, name, kept < length ? "..." : "");
}

static void add_row(struct table *table, const char *name, const json_t *row) {
    const json_t *stack = json_object_get(row, "stack");
    add_name(table, name);
    table_add(table, "%.0f%%", 100 * real_at(row, "cycle_share"));
    table_add(table, "%.2f", real_at(row, "cpi"));
    table_add(table, "%.2f", real_at(stack, "issue") + real_at(stack, "dependence"));
    table_add(table, "%.2f", real_at(stack, "branch") + real_at(stack, "fetch"));
    static const char *const parts[] = {"llc", "dram", "coherence"};
    static const char *const rates[] = {"l1d_misses", "llc_misses", "invalidations"};
    for (size_t index = 0; index < COUNT_OF(parts); index++) {
        table_add(table, "%.2f", real_at(stack, parts[index]));
    }
    for (size_t index = 0; index < COUNT_OF(rates); index++) {
        table_add(table, "%.1f", real_at(row, rates[index]));
    }
    table_add(table, has_key(row, "cost_ratio") ? "%.2f" : "", real_at(row, "cost_ratio"));
}

static void print_rows(FILE *stream, const json_t *simulation) {
    bool compared = has_key(simulation, "baseline");
    struct table table = table_new(compared ? "lrrrrrrrrrrr" : "lrrrrrrrrrr-");
    table_add(&table, compared ? "in the baseline" : "");
    table_add_headings(
        &table, "cycles\tCPI\t= core\t+ front\t+ LLC\t+ DRAM\t+ sharing\tL1D\tLLC\tinval\tcost");
    add_row(&table, "all", json_object_get(simulation, "total"));
    size_t index;
    const json_t *row;
    json_array_foreach(json_object_get(simulation, "regions"), index, row) {
        char *name = text_format("\"%s\"", text_at(row, "name"));
        add_row(&table, name, row);
        free(name);
    }
    json_array_foreach(json_object_get(simulation, "functions"), index, row) {
        if (index < MOST_FUNCTIONS && real_at(row, "cycle_share") >= LEAST_SHARE) {
            add_row(&table, text_at(row, "name"), row);
        }
    }
    print(stream, &table);
    fprintf(stream, "L1D and LLC misses and invalidations are for each 1000 instructions.%s\n",
            compared ? " Cost is supposed over baseline." : "");
}

static void print_lines(FILE *stream, const json_t *simulation) {
    struct table table = table_new("llrrl");
    table_add_headings(&table, "contended cache line\tsharing\tcycles\tcores\tused at");
    bool any = false;
    size_t index;
    const json_t *line;
    json_array_foreach(json_object_get(simulation, "lines"), index, line) {
        if (index >= MOST_LINES || real_at(line, "cycle_share") < LEAST_SHARE) {
            break;
        }
        char places[512] = "";
        const json_t *sites = json_object_get(line, "sites");
        for (size_t at = 0; at < json_array_size(sites) && at < MOST_SITES; at++) {
            const json_t *site = json_array_get(sites, at);
            text_append(places, sizeof places, count_at(site, "line") ? "%s%.60s:%lld" : "%s%.60s",
                        at ? ", " : "",
                        count_at(site, "line") ? basename(text_at(site, "file"))
                                               : text_at(site, "name"),
                        count_at(site, "line"));
        }
        any = true;
        add_name(&table, text_at(line, "name"));
        table_add(&table,
                  strcmp(text_at(line, "sharing"), "mixed") == 0 ? "%s, %.0f%% false" : "%s",
                  text_at(line, "sharing"), 100 * real_at(line, "false_share"));
        table_add(&table, "%.0f%%", 100 * real_at(line, "cycle_share"));
        table_add(&table, "%lld", count_at(line, "cores"));
        table_add(&table, "%s", places);
    }
    if (any) {
        print(stream, &table);
    }
    table_free(&table);
}

static void print_applied(FILE *stream, const json_t *applied) {
    struct table table = table_new("lrlr");
    table_add_headings(&table, "simulated, and applied to\tcores\tregion\tcost beside the host's");
    size_t index;
    size_t at;
    const json_t *item;
    const json_t *ratio;
    json_array_foreach(applied, index, item) {
        json_array_foreach(json_object_get(item, "ratios"), at, ratio) {
            table_add(&table, "%s",
                      at                       ? ""
                      : *text_at(item, "warp") ? text_at(item, "warp")
                                               : text_at(item, "kind"));
            table_add(&table, "%lld", count_at(item, "cores"));
            add_name(&table,
                     *text_at(ratio, "region") ? text_at(ratio, "region") : "(outside any)");
            table_add(&table, "%.3f", real_at(ratio, "ratio"));
        }
    }
    if (json_array_size(applied)) {
        print(stream, &table);
    } else {
        fputs("\nNo projection rests on the simulation: there is no locality effect, and no core "
              "that the host lacks.\n",
              stream);
    }
    table_free(&table);
}

void text_simulation_render(FILE *stream, const json_t *simulation) {
    if (has_key(simulation, "applied")) {
        print_applied(stream, json_object_get(simulation, "applied"));
    } else {
        print_sides(stream, simulation);
    }
    if (has_key(simulation, "sweep")) {
        print_sweep(stream, simulation);
    }
    print_rows(stream, simulation);
    print_lines(stream, simulation);
}

void text_simulation_render_footing(FILE *stream, const json_t *simulation) {
    char seconds[TABLE_SECONDS_SIZE];
    static const struct {
        const char *key;
        const char *words;
    } others[] = {{"failed_samples", "failed"},
                  {"short_samples", "ended early"},
                  {"resumed_samples", "were done before"}};
    fprintf(stream,
            "\nSimulated %lld of %lld live-points in %s: %lld instructions, %lld violations",
            count_at(simulation, "samples"), count_at(simulation, "live_points"),
            table_format_seconds(real_at(simulation, "host_seconds"), seconds),
            count_at(simulation, "instructions"), count_at(simulation, "violations"));
    for (size_t index = 0; index < COUNT_OF(others); index++) {
        if (count_at(simulation, others[index].key)) {
            fprintf(stream, "; %lld %s", count_at(simulation, others[index].key),
                    others[index].words);
        }
    }
    fputs(".\n", stream);
    size_t index;
    const json_t *failure;
    json_array_foreach(json_object_get(simulation, "failures"), index, failure) {
        char *reason = text_printable(text_at(failure, "reason"));
        fprintf(stream, "  %lld failed: %s\n", count_at(failure, "samples"), reason);
        free(reason);
    }
}
