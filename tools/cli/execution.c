#include "tools/cli/execution.h"

#include "common/marker_note.h"
#include "common/text.h"
#include "tools/cli/ending.h"
#include "tools/cli/region_names.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct session_region *execution_list_region(struct session *session, const char *name) {
    uint32_t count = session->region_count;
    for (uint32_t i = 0; i < count; i++) {
        if (strcmp(session->regions[i].name, name) == 0) {
            return &session->regions[i];
        }
    }
    if (count == SESSION_MAX_REGIONS) {
        return NULL;
    }
    snprintf(session->regions[count].name, SESSION_NAME_SIZE, "%s", name);
    session->region_count = count + 1;
    return &session->regions[count];
}

static size_t at_most(size_t count, size_t limit) { return count < limit ? count : limit; }

struct region_totals execution_region_totals(const struct session_region *region) {
    struct region_totals totals = region->totals;
    totals.progress += region->counter[0];
    return totals;
}

struct latency_summary execution_summarise(const struct latencies *latencies) {
    struct latency_summary summary = {.median_ns = latency_percentile_ns(latencies, 50),
                                      .p99_ns = latency_percentile_ns(latencies, 99)};
    for (size_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        summary.count += latencies->counts[bucket];
    }
    return summary;
}

static void copy_regions(struct execution *execution, const struct session *session) {
    size_t count = at_most(session->region_count, SESSION_MAX_REGIONS);
    execution->regions = must_allocate(count, sizeof *execution->regions);
    execution->latencies = must_allocate(count, sizeof *execution->latencies);
    execution->origins = must_allocate(count, sizeof *execution->origins);
    execution->region_count = count;
    for (size_t i = 0; i < count; i++) {
        execution->regions[i] = session->regions[i];
        execution->regions[i].name[SESSION_NAME_SIZE - 1] = '\0';
        execution->regions[i].totals = execution_region_totals(&execution->regions[i]);
        execution->latencies[i] = execution_summarise(&session->latencies[i]);
    }
}

static void place(struct origin_line *origin, const char *file, unsigned line) {
    if (!origin->file && *file && line) {
        *origin = (struct origin_line){must_have(strdup(file)), line};
    }
}

static void copy_sites(struct execution *execution, const struct session *session) {
    size_t count = at_most(session->site_count, SESSION_MAX_SITES);
    for (size_t i = 0; i < count; i++) {
        struct session_site site = session->sites[i];
        site.file[SESSION_FILE_SIZE - 1] = '\0';
        if (site.region >= execution->region_count) {
            continue;
        }
        if (site.kind != MARKER_END) {
            place(&execution->origins[site.region], site.file, site.line);
        }
        if (site.unbalanced) {
            execution->unbalanced =
                must_grow(execution->unbalanced, execution->unbalanced_count, sizeof site);
            execution->unbalanced[execution->unbalanced_count++] = site;
        }
    }
}

static const char *session_failure(const struct session *session) {
    static const char scribbled[] =
        "overwrote the runtime's memory; look for a stray write with a memory checker";
    static const char *const faults[] = {
        [FAULT_THREADS] = "had more than 16384 threads alive at once; use fewer",
        [FAULT_REGIONS] = "has more than 1024 region names or 8192 markers; remove some",
        [FAULT_NAME] = "has a region whose name is over 511 bytes long; shorten it",
        [FAULT_NESTING] = "had too many regions open in one thread; look for a missing WARP_END",
        [FAULT_PATCHING] =
            "was refused the writable code that markers need; see `warpsight doctor`",
        [FAULT_MEMORY] = "left the runtime without memory; raise its limit (ulimit -v)",
        [FAULT_LAUNCHER] = "lost warpsight while it ran; run it again",
        [FAULT_CALL_SITES] = "calls the warped functions from over 8192 places; warp their callers",
    };
    static const char *const states[] = {
        [SESSION_UNUSED] = "never loaded the runtime; check that it is dynamically linked and can "
                           "read /proc and libwarpsight.so",
        [SESSION_RUNNING] =
            "ended without the runtime seeing it exit; if it calls exec on a static or "
            "setuid program, use a dynamic, plain build of that",
    };
    uint32_t fault = session->fault;
    uint32_t state = session->state;
    if (session->magic != SESSION_MAGIC || fault >= COUNT_OF(faults) || state > SESSION_REPORTED) {
        return scribbled;
    }
    if (fault != FAULT_NONE) {
        return faults[fault];
    }
    if (state < COUNT_OF(states)) {
        return states[state];
    }
    vtime_t elapsed_ns = session->totals.elapsed_ns;
    return elapsed_ns < 0 || elapsed_ns >= VTIME_NEVER ? scribbled : NULL;
}

void execution_record(struct execution *execution, const struct session *session,
                      const char *program, const struct lifetime *life) {
    *execution =
        (struct execution){.real_seconds = (double)(life->ended_at_ns - life->started_at_ns) / 1e9};
    if (life->wait_status != 0) {
        char *ending = ending_describe(life->wait_status);
        execution->failure = text_format("%s %s", program, ending);
        free(ending);
    }
    if (!session) {
        return;
    }
    execution->totals = session->totals;
    copy_regions(execution, session);
    copy_sites(execution, session);
    const char *failure = session_failure(session);
    if (failure && (session->state != SESSION_RUNNING || session->fault)) {
        execution_invalidate(execution, text_format("%s %s", program, failure));
    } else if (failure && !execution->failure) {
        execution->failure = text_format("%s %s", program, failure);
    }
    if (!execution->failure) {
        /* The real length of the rest would include any wait for a host core. */
        int64_t rest_ns =
            life->ended_at_ns - vtime_max(session->finished_at_ns, life->started_at_ns);
        if (life->cpu_ns) {
            rest_ns = vtime_min(rest_ns, life->cpu_ns - vtime_max(session->finished_cpu_ns, 0));
        }
        vtime_t total_ns = execution->totals.elapsed_ns + vtime_max(rest_ns, 0);
        /* Ratios of these times are taken, so none may be zero. */
        execution->projected_seconds = (double)vtime_max(total_ns, 1) / 1e9;
    }
}

void execution_invalidate(struct execution *execution, char *reason) {
    free(execution->failure);
    execution->failure = reason;
    execution->invalid = true;
}

void execution_miss_target(struct execution *execution, const char *name, const char *reason) {
    execution->missed =
        must_grow(execution->missed, execution->missed_count, sizeof *execution->missed);
    execution->missed[execution->missed_count++] =
        (struct missed_target){must_have(strdup(name)), must_have(strdup(reason))};
}

const struct session_region *execution_region(const struct execution *execution, const char *name) {
    for (size_t i = 0; i < execution->region_count; i++) {
        if (strcmp(execution->regions[i].name, name) == 0) {
            return &execution->regions[i];
        }
    }
    return NULL;
}

void execution_place_target(struct execution *execution, const char *name, const char *file,
                            unsigned line) {
    const struct session_region *region = execution_region(execution, name);
    if (region) {
        place(&execution->origins[region - execution->regions], file, line);
    }
}

bool execution_check_region(const struct execution *execution, const char *name,
                            const char *program, struct error *error) {
    struct region_names names = {0};
    for (size_t i = 0; i < execution->region_count; i++) {
        region_names_add(&names, execution->regions[i].name, execution->regions[i].marker_kinds);
    }
    bool known = region_names_check(&names, name, program, error);
    region_names_free(&names);
    for (size_t i = 0; !known && i < execution->missed_count; i++) {
        if (strcmp(execution->missed[i].name, name) == 0) {
            error_set(error, STATUS_USAGE, "%s", execution->missed[i].reason);
        }
    }
    return known;
}

void execution_free(struct execution *execution) {
    for (size_t i = 0; i < execution->missed_count; i++) {
        free(execution->missed[i].name);
        free(execution->missed[i].reason);
    }
    for (size_t i = 0; execution->origins && i < execution->region_count; i++) {
        free(execution->origins[i].file);
    }
    free(execution->origins);
    free(execution->missed);
    free(execution->failure);
    free(execution->regions);
    free(execution->latencies);
    free(execution->unbalanced);
    *execution = (struct execution){0};
}
