/* Simulates one live-point in every variant of a campaign.
 *
 * The result has "reason" if the sample failed, and "refusal" and "status" if the campaign cannot
 * go on. Otherwise it has "threads" and "variants". Each of those has counts: "scope", which the
 * figures are of, "whole", "outside", and by name "regions" and "functions". It has the scope's
 * share of the "cycles" in which some thread ran, its "units" of progress, "violations", "short",
 * "cut" if it lost a worker, "unmodelled", its contended "lines", and "rtl_clocks" if the RTL timed
 * it. */
#ifndef TOOLS_SIM_JOB_H
#define TOOLS_SIM_JOB_H

#include "simulator/census.h"
#include "tools/sim/atlas.h"
#include "tools/sim/campaign.h"

#include <string.h>

json_t *job_run(const struct campaign *campaign, size_t point, struct space *library);

/* Zeroes for anything but an array of counts. */
static inline struct counts job_counts(const json_t *array) {
    json_int_t words[COUNTS_WORDS];
    struct counts counts;
    for (size_t word = 0; word < COUNTS_WORDS; word++) {
        words[word] = json_integer_value(json_array_get(array, word));
    }
    memcpy(&counts, words, sizeof counts);
    return counts;
}

/* In job_lines.c: by address, each with its "name", "cores", misses, "stall" and "sites". */
json_t *job_lines(const struct atlas *atlas, const struct sharing *sharing, unsigned line_size);

#endif
