/* The statistics of repeated timings. Every count is at least 1 and every time is positive. */
#ifndef TOOLS_CLI_STATS_H
#define TOOLS_CLI_STATS_H

#include <stddef.h>

struct speedup {
    double ratio; /* of the medians */
    double low;
    double high;
};

double stats_median(const double *values, size_t count);

/* The index of the median, or of the lower of the middle two. */
size_t stats_median_index(const double *values, size_t count);

/* The two-sided 95% point of Student's t. */
double stats_student_t(size_t freedom);

/* Element i of each array comes from round i. The bounds are a 95% Student interval for the mean
 * log ratio, widened if need be to hold `ratio`. One round gives no interval: both equal `ratio`.
 */
struct speedup stats_speedup(const double *before, const double *after, size_t count);

struct interval {
    double value;
    double low;
    double high;
};

/* The sum of `tops` over that of `bottoms`, from samples in the order of time, with a 95% interval.
 */
struct interval stats_ratio(const double *tops, const double *bottoms, size_t count);

#endif
