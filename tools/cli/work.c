#include "tools/cli/work.h"

#include "tools/cli/stats.h"

#include <stdlib.h>
#include <string.h>

/* How often a lock is taken, or a thread waits, says little about how much got done. */
static bool entries_are_work(const struct warps *warps, const struct session_region *region) {
    for (size_t i = 0; i < warps->count; i++) {
        const struct warp *warp = &warps->items[i];
        if ((warp->kind == TARGET_LOCK || warp->kind == TARGET_IO) &&
            strcmp(warp->region, region->name) == 0) {
            return false;
        }
    }
    return region->marker_kinds && !region->totals.samples;
}

static struct work_unit busiest(const struct warps *warps, const struct execution *execution,
                                bool is_progress) {
    struct work_unit unit = {.is_progress = is_progress};
    uint64_t most = 0;
    for (size_t i = 0; i < execution->region_count; i++) {
        const struct session_region *region = &execution->regions[i];
        uint64_t count = is_progress ? region->totals.progress : region->totals.entries;
        if (count > most && (is_progress || entries_are_work(warps, region))) {
            most = count;
            unit.name = region->name;
        }
    }
    return unit;
}

struct work_unit work_unit_of(const struct experiment *experiment) {
    const struct warps *warps = &experiment->request->warps;
    const struct execution *first = experiment_first_execution(experiment);
    struct work_unit unit = busiest(warps, first, true);
    return unit.name || !first->windowed ? unit : busiest(warps, first, false);
}

uint64_t work_done(const struct execution *execution, struct work_unit unit) {
    const struct session_region *region = unit.name ? execution_region(execution, unit.name) : NULL;
    return !region ? 0 : unit.is_progress ? region->totals.progress : region->totals.entries;
}

static double median_work(const struct experiment *experiment, const struct trial *trial,
                          struct work_unit unit, bool per_second) {
    double *amounts = must_allocate(experiment->rounds, sizeof *amounts);
    for (unsigned round = 0; round < experiment->rounds; round++) {
        const struct execution *execution = &trial->executions[round];
        amounts[round] =
            (double)work_done(execution, unit) / (per_second ? execution->projected_seconds : 1);
    }
    double median = stats_median(amounts, experiment->rounds);
    free(amounts);
    return median;
}

double work_reference(const struct experiment *experiment, struct work_unit unit) {
    const struct trial *baseline =
        experiment_trial(experiment, TRIAL_BASELINE, experiment->request->cores[0], 0);
    return median_work(experiment, baseline ? baseline : &experiment->trials[0], unit, false);
}

double work_throughput(const struct experiment *experiment, const struct trial *trial,
                       struct work_unit unit) {
    return median_work(experiment, trial, unit, true);
}
