#include "tools/cli/window.h"

#include "common/text.h"
#include "tools/cli/ending.h"

#include <stdlib.h>
#include <string.h>

enum { SHORTEST_NAP_NS = 500000, LONGEST_NAP_NS = 10000000 };
static const int64_t STALL_NS = INT64_C(3000000000);

static bool has_stalled(const struct window *window) { return window->stalled_ns >= STALL_NS; }

static int64_t read_shared(const int64_t *word) {
    int64_t value = __atomic_load_n(word, __ATOMIC_ACQUIRE);
    return vtime_min(vtime_max(value, 0), VTIME_NEVER);
}

static vtime_t published_time(const struct session *session, int64_t real_ns) {
    const int64_t *since =
        session->state == SESSION_FINISHED ? &session->finished_at_ns : &session->idle_since_ns;
    int64_t since_ns = read_shared(since);
    vtime_t elapsed_ns = read_shared(&session->totals.elapsed_ns);
    /* If the idleness has just ended, `elapsed_ns` may include it already. */
    bool idle = since_ns && since_ns == read_shared(since);
    return vtime_min(elapsed_ns + (idle ? vtime_max(real_ns - since_ns, 0) : 0), VTIME_NEVER);
}

/* Where the runtime keeps no time, real time stands in: the result is lost, but the window ends. */
static void look(struct window *window, int64_t real_ns) {
    vtime_t now_ns = window->session->fault || has_stalled(window)
                         ? window->now_ns + real_ns - window->looked_at_ns
                         : published_time(window->session, real_ns);
    window->now_ns = vtime_max(window->now_ns, now_ns);
    window->looked_at_ns = real_ns;
}

static void pass_edge(const struct window *window, struct window_edge *edge) {
    const struct session *session = window->session;
    size_t count = (size_t)vtime_min(session->region_count, SESSION_MAX_REGIONS);
    *edge = (struct window_edge){.passed = true,
                                 .at_ns = window->now_ns,
                                 .real_ns = window->looked_at_ns,
                                 .totals = session->totals,
                                 .region_count = count,
                                 .regions = must_allocate(count, sizeof *edge->regions),
                                 .latencies = must_allocate(count, sizeof *edge->latencies)};
    for (size_t i = 0; i < count; i++) {
        edge->regions[i] = execution_region_totals(&session->regions[i]);
    }
    memcpy(edge->latencies, session->latencies, count * sizeof *edge->latencies);
}

static void free_edge(struct window_edge *edge) {
    free(edge->regions);
    free(edge->latencies);
}

void window_init(struct window *window, const struct session *session, vtime_t delay_ns,
                 vtime_t duration_ns, int64_t real_ns) {
    *window = (struct window){.session = session,
                              .delay_ns = delay_ns,
                              .duration_ns = duration_ns,
                              .opening.passed = delay_ns == 0,
                              .looked_at_ns = real_ns};
}

void window_free(struct window *window) {
    free_edge(&window->opening);
    free_edge(&window->closing);
}

void window_close(struct window *window, int64_t real_ns) {
    if (window->opening.passed && !window->closing.passed) {
        look(window, real_ns);
        pass_edge(window, &window->closing);
    }
}

int64_t window_follow(struct window *window, int64_t real_ns) {
    if (window->opening.passed && !window->duration_ns) {
        return VTIME_NEVER;
    }
    vtime_t before_ns = window->now_ns;
    int64_t slept_ns = real_ns - window->looked_at_ns;
    look(window, real_ns);
    vtime_t passed_ns = window->now_ns - before_ns;
    /* Naps are counted, not real time, so that a job that was stopped has not stalled. */
    if (!has_stalled(window)) {
        window->stalled_ns = passed_ns ? 0 : window->stalled_ns + window->nap_ns;
    }
    if (!window->opening.passed && window->now_ns >= window->delay_ns) {
        pass_edge(window, &window->opening);
        if (!window->duration_ns) {
            return VTIME_NEVER;
        }
    }
    vtime_t left_ns = window->opening.passed
                          ? window->duration_ns - (window->now_ns - window->opening.at_ns)
                          : window->delay_ns - window->now_ns;
    if (left_ns <= 0) {
        if (!window->closing.passed) {
            pass_edge(window, &window->closing);
        }
        return 0;
    }
    /* Under a warp, target time can pass much faster than real time. */
    double pace = passed_ns > slept_ns ? (double)slept_ns / (double)passed_ns : 1;
    window->nap_ns = vtime_min(vtime_max((int64_t)((double)left_ns * pace / 2), SHORTEST_NAP_NS),
                               LONGEST_NAP_NS);
    return window->nap_ns;
}

/* Unsigned, as the program may have scribbled on either. */
#define NARROW(field) narrowed->field = (typeof(to->field))((uint64_t)to->field - from->field)

/* The other counters tell of the program's nature, whenever it showed. */
static void narrow_totals(struct session_totals *narrowed, const struct session_totals *from,
                          const struct session_totals *to) {
    NARROW(busy_ns);
    NARROW(outside_host_ns);
    NARROW(outside_wait_ns);
    NARROW(unseen_wait_ns);
    NARROW(spin_wait_ns);
    NARROW(blind_spin_ns);
    NARROW(unseen_waits);
    NARROW(lock_collisions);
    NARROW(holds);
    NARROW(schedule_breaks);
    narrowed->survivors = to->survivors;
}

static void narrow_sums(struct region_totals *narrowed, const struct region_totals *from,
                        const struct region_totals *to) {
    NARROW(entries);
    NARROW(warped_entries);
    NARROW(progress);
    NARROW(samples);
    NARROW(busy_ns);
    NARROW(waited_ns);
    NARROW(host_ns);
}

static void narrow_region(struct execution *execution, size_t index, const struct window_edge *from,
                          const struct window_edge *to) {
    static const struct region_totals none;
    bool before = index < from->region_count;
    bool after = index < to->region_count;
    narrow_sums(&execution->regions[index].totals, before ? &from->regions[index] : &none,
                after ? &to->regions[index] : &none);
    struct latencies latencies = after ? to->latencies[index] : (struct latencies){0};
    for (size_t bucket = 0; before && bucket < LATENCY_BUCKETS; bucket++) {
        latencies.counts[bucket] -= from->latencies[index].counts[bucket];
    }
    execution->latencies[index] = execution_summarise(&latencies);
}

static void narrow(const struct window *window, const struct lifetime *life,
                   struct execution *execution) {
    const struct window_edge *from = &window->opening;
    struct window_edge end = {0};
    const struct window_edge *to = window->closing.passed ? &window->closing : &end;
    if (to == &end) {
        pass_edge(window, &end);
        end.real_ns = life->ended_at_ns;
        end.at_ns = (vtime_t)(execution->projected_seconds * 1e9);
    }
    narrow_totals(&execution->totals, &from->totals, &to->totals);
    for (size_t i = 0; i < execution->region_count; i++) {
        narrow_region(execution, i, from, to);
    }
    vtime_t until_ns = to == &end ? read_shared(&end.totals.elapsed_ns) : to->at_ns;
    execution->totals.elapsed_ns = vtime_max(until_ns - from->at_ns, 0);
    execution->windowed = true;
    execution->window_start_seconds = (double)from->at_ns / 1e9;
    execution->real_seconds =
        (double)vtime_max(to->real_ns - vtime_max(from->real_ns, life->started_at_ns), 1) / 1e9;
    if (!execution->failure) {
        execution->projected_seconds = (double)vtime_max(to->at_ns - from->at_ns, 1) / 1e9;
    }
    free_edge(&end);
}

void window_apply(const struct window *window, const char *program, const struct lifetime *life,
                  struct execution *execution) {
    if (execution->invalid ||
        !(window->delay_ns || window->duration_ns || window->closing.passed)) {
        return;
    }
    if (has_stalled(window)) {
        execution_invalidate(
            execution, text_format("%s kept target time still for seconds, so no window could be "
                                   "timed; if it waits where the runtime cannot see, or all its "
                                   "work is zero-cost, measure it without one",
                                   program));
        return;
    }
    if (!window->opening.passed) {
        char *ending = ending_describe(life->wait_status);
        execution_invalidate(
            execution, text_format("%s %s before the window opened, at %.3g s of target time; "
                                   "shorten --delay, or let it run for longer",
                                   program, ending, (double)window->delay_ns / 1e9));
        execution->missed_window = true;
        free(ending);
        return;
    }
    if (window->closing.passed && window->closing.at_ns == window->opening.at_ns) {
        execution_invalidate(
            execution,
            text_format("%s was interrupted before any target time had passed in the window; let "
                        "it run for longer",
                        program));
        return;
    }
    if (window->closing.passed) {
        free(execution->failure);
        execution->failure = NULL;
    }
    execution->ended_early = window->duration_ns && !window->closing.passed;
    narrow(window, life, execution);
}
