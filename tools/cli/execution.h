/* The launcher's side of a session, and the record that it leaves of one execution. A record is a
 * bounded copy: nothing in it points into memory that the program could write. */
#ifndef TOOLS_CLI_EXECUTION_H
#define TOOLS_CLI_EXECUTION_H

#include "common/error.h"
#include "common/session.h"

/* A process's life, by CLOCK_MONOTONIC. */
struct lifetime {
    int wait_status;
    int64_t started_at_ns;
    int64_t ended_at_ns;
    int64_t cpu_ns; /* with that of the children that it waited for; zero if unknown */
};

struct sampling {
    uint64_t samples;
    uint64_t partial_stacks;
    uint64_t lost_samples;
    bool abandoned; /* the runtime stopped sending */
};

struct missed_target {
    char *name;
    char *reason;
};

struct origin_line {
    char *file; /* null if unknown */
    unsigned line;
};

struct latency_summary {
    uint64_t count;
    vtime_t median_ns;
    vtime_t p99_ns;
};

struct execution {
    double real_seconds;
    double projected_seconds;
    char *failure; /* a sentence on why nothing can be projected from it, or NULL */
    bool invalid;  /* and no figure of it can be used: the cause is not how the program ended */
    bool windowed; /* the times and sums are those of a window */
    bool missed_window; /* it ended before the delay did */
    bool ended_early;   /* or before the duration did */
    double window_start_seconds;
    struct sampling sampling;
    struct missed_target *missed;
    size_t missed_count;
    struct session_totals totals;
    struct session_region *regions;
    struct latency_summary *latencies; /* one for each region */
    struct origin_line *origins;       /* likewise */
    size_t region_count;
    struct session_site *unbalanced; /* only the markers that lacked a partner */
    size_t unbalanced_count;
};

/* Finds or lists a region in a session that has not started. Returns NULL if it is full. */
struct session_region *execution_list_region(struct session *session, const char *name);

/* Records how the process ended, and what `session` holds unless it is NULL. */
void execution_record(struct execution *execution, const struct session *session,
                      const char *program, const struct lifetime *life);

/* Takes over `reason`, a sentence. */
void execution_invalidate(struct execution *execution, char *reason);

/* With the progress that the program counts by itself. */
struct region_totals execution_region_totals(const struct session_region *region);

struct latency_summary execution_summarise(const struct latencies *latencies);

/* Notes why a target without markers was not found. */
void execution_miss_target(struct execution *execution, const char *name, const char *reason);

/* Notes where in the source a target without markers is. */
void execution_place_target(struct execution *execution, const char *name, const char *file,
                            unsigned line);

/* Returns NULL if the execution knows no region of this name. */
const struct session_region *execution_region(const struct execution *execution, const char *name);

/* Fails, suggesting the nearest name, unless the program has this target. */
bool execution_check_region(const struct execution *execution, const char *name,
                            const char *program, struct error *error);

void execution_free(struct execution *execution);

#endif
