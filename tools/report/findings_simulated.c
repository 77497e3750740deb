/* What a simulation says about places in the source. */
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/findings.h"

#include <stdlib.h>

enum { MOST_FUNCTIONS = 10 };
static const double LEAST_SHARE = 0.01;

/* Takes over `target` and `brief`. */
static struct finding *add(struct findings *findings, const json_t *simulation, const json_t *place,
                           enum target_kind kind, char *target, char *brief) {
    struct finding *finding = APPEND(findings->items, findings->count);
    *finding = (struct finding){
        .kind = kind,
        .warp = target,
        .target = target,
        .file = text_at(place, "file"),
        .line = (unsigned)count_at(place, "line"),
        .cores = (unsigned)count_at(json_object_get(simulation, "machine"), "cores"),
        .cpu_share = -1,
        .brief = brief,
        .simulated = true};
    return finding;
}

static const char *worst_stall(const json_t *row) {
    static const char *const parts[][2] = {{"dependence", "dependences"},
                                           {"branch", "mispredictions"},
                                           {"fetch", "instruction misses"},
                                           {"llc", "L1 misses"},
                                           {"dram", "DRAM"},
                                           {"coherence", "sharing"}};
    const json_t *stack = json_object_get(row, "stack");
    size_t worst = 0;
    for (size_t index = 1; index < COUNT_OF(parts); index++) {
        worst = real_at(stack, parts[index][0]) > real_at(stack, parts[worst][0]) ? index : worst;
    }
    return parts[worst][1];
}

static void add_row(struct findings *findings, const json_t *simulation, const json_t *row,
                    bool is_function) {
    if (count_at(row, "line") > 0 && real_at(row, "cycle_share") >= LEAST_SHARE) {
        add(findings, simulation, row, is_function ? TARGET_FUNCTION : TARGET_REGION,
            text_format("%s%s", is_function ? "fn:" : "", text_at(row, "name")),
            text_format("simulated: %.0f%% of cycles, CPI %.2f, stalls most on %s; %.1f L1D misses "
                        "in 1000 instructions",
                        100 * real_at(row, "cycle_share"), real_at(row, "cpi"), worst_stall(row),
                        real_at(row, "l1d_misses")));
    }
}

static void add_line(struct findings *findings, const json_t *simulation, const json_t *line) {
    const char *sharing = text_at(line, "sharing");
    size_t index;
    const json_t *site;
    json_array_foreach(json_object_get(line, "sites"), index, site) {
        if (count_at(site, "line") > 0 && real_at(site, "cycle_share") >= LEAST_SHARE) {
            add(findings, simulation, site, TARGET_LINE,
                text_format("line:%s:%lld", basename(text_at(site, "file")),
                            count_at(site, "line")),
                text_format("%s sharing of %.200s: %.0f%% of simulated cycles on %lld cores",
                            strcmp(sharing, "mixed") == 0 ? "true and false" : sharing,
                            text_at(line, "name"), 100 * real_at(site, "cycle_share"),
                            count_at(line, "cores")))
                ->is_flaw = true;
        }
    }
}

void findings_add_simulated(struct findings *findings, const json_t *simulation) {
    const json_t *warps = json_object_get(json_object_get(simulation, "configuration"), "warps");
    size_t index;
    const json_t *item;
    json_array_foreach(json_object_get(simulation, "lines"), index, item) {
        add_line(findings, simulation, item);
    }
    json_array_foreach(json_object_get(simulation, "regions"), index, item) {
        if (!document_find(warps, "region", text_at(item, "name"))) {
            add_row(findings, simulation, item, false);
        }
    }
    json_array_foreach(json_object_get(simulation, "functions"), index, item) {
        if (index < MOST_FUNCTIONS) {
            add_row(findings, simulation, item, true);
        }
    }
}
