#include "tools/report/text_rates.h"

#include "tools/report/document.h"
#include "tools/report/table.h"

static void print_if_filled(FILE *stream, struct table *table, size_t headings) {
    if (table->count > headings) {
        fputc('\n', stream);
        table_print(table, stream);
    }
    table_free(table);
}

/* A result from before there was such a key has only the count and the time. */
static double throughput_of(const json_t *result, const json_t *region) {
    if (has_key(region, "throughput")) {
        return real_at(region, "throughput");
    }
    const json_t *projections = json_object_get(result, "projections");
    double seconds = projections ? real_at(json_array_get(projections, 0), "warped_seconds")
                                 : real_at(result, "projected_seconds");
    return seconds > 0 ? (double)count_at(region, "progress") / seconds : 0;
}

static void print_progress(FILE *stream, const json_t *result, bool compared) {
    const json_t *regions = json_object_get(result, "regions");
    bool timed = false;
    bool before = false;
    size_t i;
    const json_t *region;
    json_array_foreach(regions, i, region) {
        timed = timed || throughput_of(result, region) > 0;
        before = before || (compared && has_key(region, "baseline_throughput"));
    }
    struct table table = table_new(before ? "lrrr" : timed ? "lrr-" : "lr--");
    table_add_headings(&table, "progress point\tpassed\tper second\tbaseline");
    size_t headings = table.count;
    json_array_foreach(regions, i, region) {
        long long passed = count_at(region, "progress");
        if (passed > 0 || has_key(region, "throughput")) {
            table_add(&table, "%s", text_at(region, "name"));
            table_add(&table, "%lld", passed ? passed : count_at(region, "entries"));
            table_add(&table, "%.1f", throughput_of(result, region));
            table_add(&table, "%.1f", real_at(region, "baseline_throughput"));
        }
    }
    print_if_filled(stream, &table, headings);
}

static void add_latency(struct table *table, const json_t *region, const char *key) {
    if (has_key(region, key)) {
        table_add_seconds(table, real_at(region, key));
    } else {
        table_add(table, "-");
    }
}

/* Outside a window, a region with few entries is a phase of the program and not a request. */
static void print_latencies(FILE *stream, const json_t *result, bool compared) {
    const char *needed =
        has_key(result, "window") ? "latency_median_seconds" : "latency_p99_seconds";
    struct table table = table_new(compared ? "lrrrr" : "lrr--");
    table_add_headings(&table, "latency\tmedian\tp99\tbaseline median\tp99");
    size_t headings = table.count;
    size_t i;
    const json_t *region;
    json_array_foreach(json_object_get(result, "regions"), i, region) {
        if (has_key(region, needed)) {
            table_add(&table, "%s", text_at(region, "name"));
            add_latency(&table, region, "latency_median_seconds");
            add_latency(&table, region, "latency_p99_seconds");
            add_latency(&table, region, "baseline_latency_median_seconds");
            add_latency(&table, region, "baseline_latency_p99_seconds");
        }
    }
    print_if_filled(stream, &table, headings);
}

void text_rates_render(FILE *stream, const json_t *result, bool compared) {
    print_progress(stream, result, compared);
    print_latencies(stream, result, compared);
}
