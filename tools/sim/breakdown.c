#include "tools/sim/breakdown.h"

#include "tools/cli/result.h"
#include "tools/sim/job.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_FUNCTIONS = 30, MOST_LINES = 20, MOST_SITES = 8 };

/* Weighted counts. */
struct sums {
    double instructions;
    double useful;
    double busy;
    double saved;
    double stalls[STALLS];
    double l1d_misses;
    double l1i_misses;
    double llc_misses;
    double invalidations;
    double mispredictions;
    size_t samples;
};

static void add(struct sums *sums, const json_t *array, double weight) {
    struct counts counts = job_counts(array);
    sums->instructions += weight * (double)counts.instructions;
    sums->useful += weight * fmax((double)counts.instructions - (double)counts.spun, 0);
    sums->saved += weight * (double)(int64_t)counts.saved;
    sums->busy += weight * (double)(int64_t)counts_busy(&counts);
    for (size_t stall = 0; stall < STALLS; stall++) {
        sums->stalls[stall] += weight * (double)counts.stalls[stall];
    }
    sums->l1d_misses += weight * (double)counts.l1d_misses;
    sums->l1i_misses += weight * (double)counts.l1i_misses;
    sums->llc_misses += weight * (double)counts.llc_misses;
    sums->invalidations += weight * (double)counts.invalidations;
    sums->mispredictions += weight * (double)counts.mispredictions;
    sums->samples += counts.instructions != 0;
}

/* Of `key` in the row `name` of `table`; with no name, of the variant's own `key`. */
static struct sums sums_of(const struct survey *survey, size_t variant, const char *table,
                           const char *name, const char *key) {
    struct sums sums = {0};
    for (size_t sample = 0; sample < survey->count; sample++) {
        const json_t *holder = survey_variant(survey, sample, variant);
        holder = name ? json_object_get(json_object_get(holder, table), name) : holder;
        if (holder) {
            add(&sums, json_object_get(holder, key), survey_weight(survey, sample, variant));
        }
    }
    return sums;
}

static double cost_of(struct sums sums) { return sums.useful > 0 ? sums.busy / sums.useful : 0; }

double breakdown_own_cost(const struct survey *survey, size_t variant, const char *region) {
    return cost_of(sums_of(survey, variant, "regions", region, region ? "own" : "outside"));
}

struct breakdown {
    const struct survey *survey;
    size_t before;
    size_t after;
    struct sums whole;
};

static json_t *row_of(const struct breakdown *breakdown, const char *table, const char *name) {
    static const char *const stalls[STALLS] = {"dependence", "branch", "fetch",
                                               "llc",        "dram",   "coherence"};
    const char *key = name ? "counts" : "whole";
    const struct variant *variants = breakdown->survey->campaign->variants;
    struct sums sums = sums_of(breakdown->survey, breakdown->before, table, name, key);
    double each = 1 / fmax(sums.instructions, 1e-300);
    json_t *stack = json_pack(
        "{sf}", "issue", variants[breakdown->before].machine.rob ? 1 - sums.saved * each : 1.0);
    for (size_t stall = 0; stall < STALLS; stall++) {
        result_put(stack, stalls[stall], json_real(sums.stalls[stall] * each));
    }
    json_t *row = must_have(json_pack(
        "{sI sf sf sf so sf sf sf sf sf}", "samples", (json_int_t)sums.samples, "cycle_share",
        sums.busy / breakdown->whole.busy, "spin_share", 1 - sums.useful * each, "cpi",
        sums.busy * each, "stack", stack, "l1d_misses", 1e3 * sums.l1d_misses * each, "l1i_misses",
        1e3 * sums.l1i_misses * each, "llc_misses", 1e3 * sums.llc_misses * each, "invalidations",
        1e3 * sums.invalidations * each, "mispredictions", 1e3 * sums.mispredictions * each));
    struct sums changed = sums_of(breakdown->survey, breakdown->after, table, name, key);
    if (breakdown->after != breakdown->before && changed.useful > 0 && cost_of(sums) > 0) {
        result_put(row, "cost_ratio",
                   json_real(cost_of(changed) / cost_of(sums) *
                             variants[breakdown->before].machine.megahertz /
                             variants[breakdown->after].machine.megahertz));
    }
    return row;
}

static int by_share(const void *left, const void *right) {
    const json_t *a = *(json_t *const *)left;
    const json_t *b = *(json_t *const *)right;
    double difference = real_at(b, "cycle_share") - real_at(a, "cycle_share");
    return difference != 0 ? (difference > 0) - (difference < 0)
                           : strcmp(text_at(a, "name"), text_at(b, "name"));
}

/* Takes over `object`, and returns its values with the largest shares. */
static json_t *ranked(json_t *object, size_t most) {
    size_t count = 0;
    json_t **rows = must_allocate(json_object_size(object), sizeof(json_t *));
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        rows[count++] = json_object_iter_value(at);
    }
    qsort(rows, count, sizeof(json_t *), by_share);
    json_t *array = json_array();
    for (size_t index = 0; index < count && index < most; index++) {
        json_array_append(array, rows[index]);
    }
    free(rows);
    json_decref(object);
    return array;
}

static void put_place(json_t *row, const json_t *source) {
    bool known = *text_at(source, "file") && count_at(source, "line") > 0;
    json_object_set(row, "file", known ? json_object_get(source, "file") : json_null());
    json_object_set(row, "line", known ? json_object_get(source, "line") : json_null());
}

static json_t *table_of(const struct breakdown *breakdown, const char *table, size_t most) {
    json_t *rows = json_object();
    for (size_t sample = 0; sample < breakdown->survey->count; sample++) {
        const char *name;
        json_t *item;
        json_object_foreach(
            json_object_get(survey_variant(breakdown->survey, sample, breakdown->before), table),
            name, item) {
            if (!has_key(rows, name)) {
                json_t *row = document_member(rows, name);
                result_put(row, "name", json_string(name));
                put_place(row, item);
                json_object_update_new(row, row_of(breakdown, table, name));
            }
        }
    }
    return ranked(rows, most);
}

static void add_real(json_t *object, const char *key, double amount) {
    result_put(object, key, json_real(real_at(object, key) + amount));
}

static void add_line(const struct breakdown *breakdown, json_t *line, json_t *seen, double weight) {
    const char *key;
    json_t *site;
    if (strlen(text_at(seen, "name")) > strlen(text_at(line, "name"))) {
        json_object_set(line, "name", json_object_get(seen, "name"));
    }
    if (count_at(seen, "cores") > count_at(line, "cores")) {
        json_object_set(line, "cores", json_object_get(seen, "cores"));
    }
    add_real(line, "cycle_share", weight * real_at(seen, "stall") / breakdown->whole.busy);
    add_real(line, "misses",
             1e3 * weight * real_at(seen, "misses") / breakdown->whole.instructions);
    add_real(line, "false_share",
             1e3 * weight * real_at(seen, "false_misses") / breakdown->whole.instructions);
    json_object_foreach(json_object_get(seen, "sites"), key, site) {
        json_t *own = document_member(document_member(line, "sites"), key);
        json_object_set(own, "name", json_object_get(site, "function"));
        put_place(own, site);
        add_real(own, "cycle_share", weight * real_at(site, "stall") / breakdown->whole.busy);
    }
}

static json_t *lines_of(const struct breakdown *breakdown) {
    static const double MOSTLY = 0.9;
    json_t *lines = json_object();
    const char *address;
    json_t *line;
    for (size_t sample = 0; sample < breakdown->survey->count; sample++) {
        json_object_foreach(
            json_object_get(survey_variant(breakdown->survey, sample, breakdown->before), "lines"),
            address, line) {
            add_line(breakdown, document_member(lines, address), line,
                     survey_weight(breakdown->survey, sample, breakdown->before));
        }
    }
    json_object_foreach(lines, address, line) {
        double share = real_at(line, "false_share") / fmax(real_at(line, "misses"), 1e-300);
        result_put(line, "address", json_string(address));
        result_put(line, "false_share", json_real(share));
        result_put(line, "sharing",
                   json_string(share >= MOSTLY       ? "false"
                               : share <= 1 - MOSTLY ? "true"
                                                     : "mixed"));
        result_put(line, "sites", ranked(json_incref(json_object_get(line, "sites")), MOST_SITES));
    }
    return ranked(lines, MOST_LINES);
}

void breakdown_add(json_t *result, const struct survey *survey, size_t before, size_t after) {
    struct breakdown breakdown = {survey, before, after,
                                  sums_of(survey, before, NULL, NULL, "whole")};
    breakdown.whole.busy = fmax(breakdown.whole.busy, 1e-300);
    result_put(result, "total", row_of(&breakdown, NULL, NULL));
    result_put(result, "regions", table_of(&breakdown, "regions", SIZE_MAX));
    result_put(result, "functions", table_of(&breakdown, "functions", MOST_FUNCTIONS));
    result_put(result, "lines", lines_of(&breakdown));
}
