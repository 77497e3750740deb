#include "tools/cli/stats.h"

#include "common/error.h"

#include <math.h>

/* Quadratic, which for at most a thousand rounds is cheaper than a copy to sort. */
static size_t index_of_rank(const double *values, size_t count, size_t rank) {
    for (size_t i = 0; i < count; i++) {
        size_t below = 0;
        for (size_t j = 0; j < count; j++) {
            below += values[j] < values[i] || (values[j] == values[i] && j < i);
        }
        if (below == rank) {
            return i;
        }
    }
    return 0;
}

size_t stats_median_index(const double *values, size_t count) {
    return index_of_rank(values, count, (count - 1) / 2);
}

double stats_median(const double *values, size_t count) {
    double lower = values[stats_median_index(values, count)];
    return (lower + values[index_of_rank(values, count, count / 2)]) / 2;
}

/* Past the table, its expansion about the normal's. */
double stats_student_t(size_t freedom) {
    static const double table[] = {12.706, 4.303, 3.182, 2.776, 2.571,
                                   2.447,  2.365, 2.306, 2.262, 2.228};
    double n = (double)freedom;
    return freedom <= COUNT_OF(table) ? table[freedom - 1] : 1.96 + 2.372 / n + 2.823 / (n * n);
}

struct speedup stats_speedup(const double *before, const double *after, size_t count) {
    double ratio = stats_median(before, count) / stats_median(after, count);
    if (count < 2) {
        return (struct speedup){ratio, ratio, ratio};
    }
    double mean = 0;
    for (size_t i = 0; i < count; i++) {
        mean += log(before[i] / after[i]) / (double)count;
    }
    double variance = 0;
    for (size_t i = 0; i < count; i++) {
        variance += pow(log(before[i] / after[i]) - mean, 2) / (double)(count - 1);
    }
    double margin = stats_student_t(count - 1) * sqrt(variance / (double)count);
    return (struct speedup){ratio, fmin(ratio, exp(mean - margin)),
                            fmax(ratio, exp(mean + margin))};
}

/* By the usual linearisation, about the logarithm so that the interval stays positive. Each stretch
 * of the run has its sample, so a phase adds error only at its edges. The variance is therefore
 * that between neighbours, whose differences overlap and so have two thirds of the degrees of
 * freedom. */
struct interval stats_ratio(const double *tops, const double *bottoms, size_t count) {
    double top = 0;
    double bottom = 0;
    for (size_t index = 0; index < count; index++) {
        top += tops[index];
        bottom += bottoms[index];
    }
    if (!(top > 0 && bottom > 0)) {
        return (struct interval){0};
    }
    double squares = 0;
    for (size_t index = 1; index < count; index++) {
        squares += pow((tops[index] - tops[index - 1]) / top -
                           (bottoms[index] - bottoms[index - 1]) / bottom,
                       2) /
                   2;
    }
    double margin = count < 2 ? 0
                              : stats_student_t((2 * count - 1) / 3) *
                                    sqrt(squares * (double)count / (double)(count - 1));
    return (struct interval){top / bottom, top / bottom * exp(-margin), top / bottom * exp(margin)};
}
