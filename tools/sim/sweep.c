#include "tools/sim/sweep.h"

#include "tools/cli/result.h"
#include "tools/cli/spec.h"

#include <stdlib.h>

/* The results of every sample in every combination are in memory at once. */
enum { MOST_COMBINATIONS = 256 };

static size_t combinations(const struct sweep *sweep) {
    return (1 + sweep->machine_count) * (1 + sweep->warp_count);
}

static bool check_size(const struct sweep *sweep, struct error *error) {
    return combinations(sweep) <= MOST_COMBINATIONS ||
           FAIL(error, STATUS_USAGE,
                "the sweep has more than %d combinations of machines and warps; divide it",
                MOST_COMBINATIONS);
}

bool sweep_add_machine(struct sweep *sweep, const char *name, struct error *error) {
    *APPEND(sweep->machines, sweep->machine_count) = name;
    return check_size(sweep, error);
}

bool sweep_add_warp(struct sweep *sweep, const char *text, struct error *error) {
    return warps_add_option(APPEND(sweep->warps, sweep->warp_count), text, error) &&
           check_size(sweep, error);
}

bool sweep_add_spec(struct sweep *sweep, const char *path, struct error *error) {
    return spec_load(APPEND(sweep->warps, sweep->warp_count), path, error) &&
           check_size(sweep, error);
}

void sweep_combine(struct sweep *sweep, struct side subject) {
    for (size_t index = 0; combinations(sweep) > 1 && index < combinations(sweep); index++) {
        size_t machine = index / (1 + sweep->warp_count);
        size_t warp = index % (1 + sweep->warp_count);
        *APPEND(sweep->sides, sweep->side_count) =
            (struct side){subject.variant, machine ? sweep->machines[machine - 1] : subject.machine,
                          warp ? &sweep->warps[warp - 1] : subject.warps};
    }
}

bool sweep_summarise(const struct sweep *sweep, const struct survey *survey, struct side baseline,
                     json_t *result, struct error *error) {
    if (sweep->side_count) {
        result_put(result, "sweep", json_array());
    }
    for (size_t index = 0; index < sweep->side_count; index++) {
        json_t *row = summary_of_side(survey, baseline, sweep->sides[index], error);
        if (!row) {
            return false;
        }
        json_array_append_new(json_object_get(result, "sweep"), row);
    }
    return true;
}

void sweep_free(struct sweep *sweep) {
    for (size_t index = 0; index < sweep->warp_count; index++) {
        warps_free(&sweep->warps[index]);
    }
    free(sweep->warps);
    free(sweep->machines);
    free(sweep->sides);
}
