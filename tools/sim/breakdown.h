/* A campaign's cycles by region, function and contended cache line, weighted as estimate.h says. */
#ifndef TOOLS_SIM_BREAKDOWN_H
#define TOOLS_SIM_BREAKDOWN_H

#include "tools/sim/estimate.h"

/* Puts "total", "regions", "functions" and "lines" into a result. They are of the variant `before`;
 * if `after` is another, rows also say what they cost there. */
void breakdown_add(json_t *result, const struct survey *survey, size_t before, size_t after);

/* Busy cycles for each useful instruction in a region, less those nested in it; for a null name,
 * outside all. Zero if no sample saw it. */
double breakdown_own_cost(const struct survey *survey, size_t variant, const char *region);

#endif
