/* Follows a running program and its descendants from outside, and takes snapshots of them. */
#ifndef TOOLS_SIM_SAMPLER_H
#define TOOLS_SIM_SAMPLER_H

#include "simulator/sampling/board.h"
#include "simulator/sampling/capture.h"
#include "simulator/sampling/escort.h"
#include "simulator/sampling/pace.h"
#include "simulator/sampling/strata.h"

enum { SAMPLER_MOST_PROBES = 4 };

/* What a stratum holds. */
struct sample {
    struct livepoint snapshot;
    struct pace_probe *probes;
    size_t probe_count;
    pid_t process;
};

/* Starts zeroed, but for the first six and what those need. */
struct sampler {
    struct strata strata;
    struct spool spool;
    struct board board;
    const char *region; /* null for anywhere */
    bool at_entry;      /* one snapshot, where a thread first begins that */
    unsigned host_cores;

    struct error failure; /* with a status, once it has given up */
    int64_t cpu_ns;       /* of all its processes */
    int64_t paused_ns;
    int64_t least_span_ns;
    struct marks marks; /* the best yet for saying why the region was never met */
    pid_t root;
    pid_t latest; /* that was stopped; only that one is kept in step */
    struct escort escort;
    struct followed *processes;
    size_t process_count;
    int64_t listed_at_ns;
    struct freezer freezer;
};

/* For a `struct launch`. */
void sampler_start(void *context, pid_t pid);
int64_t sampler_follow(void *context);

/* After the program has ended, having used this much CPU time. */
void sampler_finish(struct sampler *sampler, int64_t cpu_ns);
void sampler_free(struct sampler *sampler);

#endif
