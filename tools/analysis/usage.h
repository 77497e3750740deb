/* Where a recording's time went: the views of an ordinary profiler. */
#ifndef TOOLS_ANALYSIS_USAGE_H
#define TOOLS_ANALYSIS_USAGE_H

#include "tools/analysis/replay.h"

struct line_usage {
    const char *file;
    unsigned line;
    double own_ns;   /* with that of system libraries which it calls */
    double total_ns; /* with all that it calls */
};

/* The program's own lines, by file and then by number. The caller frees each of these arrays. */
struct line_usage *usage_of_lines(const struct script *script, size_t *count);

struct lock_usage {
    uint64_t holds;
    uint32_t threads;
    double held_ns;
    double waited_ns; /* in the traced replay */
};

/* By the numbers of the recording's lock names. */
struct lock_usage *usage_of_locks(const struct script *script, const struct trace *trace);

/* By cell: the function of the program with most of its samples, or null. */
const struct function **usage_of_cells(const struct script *script);

/* By thread: the outermost function of the program that it was seen in, or null. */
const struct function **usage_of_threads(const struct recording *recording);

/* What a stint mostly computes or sleeps in, given usage_of_cells; or null. */
const struct function *usage_of_stint(const struct script *script,
                                      const struct function *const *cells,
                                      const struct stint *stint);

/* For a question that was traced: the critical path's nanoseconds by function, and after those the
 * rest by activity. */
double *usage_of_critical_path(const struct script *script, const struct question *question);

#endif
