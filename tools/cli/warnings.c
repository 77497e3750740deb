#include "tools/cli/warnings.h"

#include "common/marker_note.h"
#include "tools/cli/result.h"
#include "tools/cli/work.h"
#include "tools/report/document.h"

#include <inttypes.h>
#include <math.h>

static const double SHORT_RUN_SECONDS = 0.02;
static const double NOTABLE_SHARE = 0.1;
static const double BLIND_SPIN_SHARE = 0.05;
static const double SPIN_WAIT_SHARE = 0.2;
enum { FEW_UNITS = 100, FEW_DRAWS = 10, FEW_SAMPLES = 20, FEW_HOLDS = 1000, MAX_MARKERS_NAMED = 8 };

struct review {
    const struct experiment *experiment;
    const struct request *request;
    const struct execution *outcome;  /* the typical one on the first core count */
    const struct execution *unwarped; /* its baseline; under --once, itself */
    struct session_totals worst;      /* each counter's highest in any execution */
    json_t *warnings;
};

#define warn(review, ...) result_warn((review)->warnings, __VA_ARGS__)

static void check_markers(struct review *review) {
    const struct execution *execution = review->outcome;
    for (size_t i = 0; i < execution->unbalanced_count && i < MAX_MARKERS_NAMED; i++) {
        const struct session_site *site = &execution->unbalanced[i];
        bool begins = site->kind == MARKER_BEGIN;
        unsigned times = site->unbalanced;
        warn(review,
             "%s:%u: unbalanced marker: %s(\"%s\") had no %s %u time%s; pair them on every path",
             site->file, site->line, begins ? "WARP_BEGIN" : "WARP_END",
             execution->regions[site->region].name, begins ? "WARP_END" : "WARP_BEGIN", times,
             plural(times));
    }
    if (execution->unbalanced_count > MAX_MARKERS_NAMED) {
        warn(review, "%zu more markers are unbalanced; fix those above and run again",
             execution->unbalanced_count - MAX_MARKERS_NAMED);
    }
}

static void check_entered_region(struct review *review, const struct warp *warp,
                                 const struct region_totals *totals) {
    if (warp->kind == TARGET_IO) {
        return;
    }
    double entries = (double)totals->entries;
    /* Under --once `busy_ns` is already warped, and `host_ns` leaves nested regions out. */
    double work_ns = (double)vtime_max(totals->busy_ns, totals->host_ns);
    vtime_t event_ns = review->unwarped->totals.event_ns;
    if (warp_has(warp, EFFECT_TEMPORAL) && !warp_has(warp, EFFECT_ORDERING) &&
        (double)totals->waited_ns > 2 * work_ns) {
        warn(review,
             "region \"%s\" mostly waits, and a temporal warp scales only its computing; warp the "
             "code that it waits for, or try no-contention if that is a lock",
             warp->region);
    } else if (warp_has(warp, EFFECT_TEMPORAL) && work_ns / entries < (double)event_ns) {
        warn(review,
             "region \"%s\" takes about %.0f ns an entry, less than the %" PRId64
             " ns that a marker costs, so its time is uncertain; mark a larger piece",
             warp->region, work_ns / entries, event_ns);
    } else if (warp_has(warp, EFFECT_TEMPORAL) &&
               2 * entries * (double)event_ns > (double)review->outcome->totals.busy_ns / 4) {
        warn(review,
             "region \"%s\" is entered so often that its markers keep the processor from "
             "overlapping the work between them, so the gain may be far too low; `warpsight sim` "
             "has no such cost",
             warp->region);
    }
    for (size_t kind = 0; kind < EFFECT_KINDS; kind++) {
        double chance = warp->effects[kind].chance;
        if (chance > 0 && chance < 1 && entries * fmin(chance, 1 - chance) < FEW_DRAWS) {
            warn(review,
                 "region \"%s\" has too few entries (%" PRIu64 ") for a probability of %g, so the "
                 "result depends on the draw; use a longer input or more --runs",
                 warp->region, totals->entries, chance);
            break;
        }
    }
}

static bool ever_entered(const struct review *review, const char *name) {
    for (size_t i = 0; i < review->experiment->trial_count; i++) {
        const struct session_region *region =
            execution_region(&review->experiment->trials[i].executions[0], name);
        if (region && (region->totals.entries || region->totals.samples)) {
            return true;
        }
    }
    return false;
}

static void check_sampled_target(struct review *review, const struct warp *warp,
                                 const struct region_totals *totals) {
    if (totals->samples < FEW_SAMPLES) {
        warn(review,
             "only %" PRIu64
             " sample%s fell in %s, so its time is uncertain; use a longer input, or "
             "a build with -fpatchable-function-entry=5",
             totals->samples, plural(totals->samples), warp->region);
    }
}

static void check_regions(struct review *review) {
    static const char *const misses[] = {[TARGET_REGION] = "was never entered",
                                         [TARGET_FUNCTION] = "was never entered, or never sampled",
                                         [TARGET_LINE] = "was never sampled",
                                         [TARGET_LOCK] = "was never taken",
                                         [TARGET_IO] =
                                             "never slept or blocked in a call without a timeout"};
    for (size_t i = 0; i < review->request->warps.count; i++) {
        const struct warp *warp = &review->request->warps.items[i];
        const struct session_region *region = execution_region(review->unwarped, warp->region);
        struct error error;
        if (region && region->totals.samples) {
            check_sampled_target(review, warp, &region->totals);
        } else if (region && region->totals.entries) {
            check_entered_region(review, warp, &region->totals);
        } else if (!execution_check_region(review->unwarped, warp->region, review->request->argv[0],
                                           &error)) {
            warn(review, "%s", error.text);
        } else if (review->unwarped->window_start_seconds > 0 &&
                   !ever_entered(review, warp->region)) {
            warn(review,
                 "\"%s\" %s inside the window, so its warp counts only if it was open already; "
                 "check --delay and the input",
                 warp->region, misses[warp->kind]);
        } else if (!ever_entered(review, warp->region)) {
            warn(review, "%s \"%s\" %s, so its warp changed nothing; use an input that reaches it",
                 warp->kind == TARGET_REGION ? "region" : "target", warp->region,
                 misses[warp->kind]);
        }
    }
}

/* Returns NULL if no-invalidation can show something. */
static const char *locality_obstacle(const struct request *request) {
    if (request->once) {
        return "it needs a second execution, on one core; use `warpsight run` without --once";
    }
    if (request->host_cores == 1 && !request->precise) {
        return "one host core has no coherence misses to remove; run on a host with two or more";
    }
    if (request_most_cores(request) == 1) {
        return "a target of one core has no coherence misses to remove; ask for more --cores";
    }
    return NULL;
}

static void check_locality(struct review *review) {
    const struct warps *warps = &review->request->warps;
    const char *obstacle = locality_obstacle(review->request);
    for (size_t i = 0; obstacle && i < warps->count; i++) {
        if (warps->items[i].effects[EFFECT_LOCALITY].form == FORM_NO_INVALIDATION) {
            warn(review, "no-invalidation was not applied to \"%s\": %s", warps->items[i].region,
                 obstacle);
        }
    }
}

static void check_counters(struct review *review) {
    const struct session_totals *worst = &review->worst;
    const struct {
        uint64_t count;
        const char *subject;
        const char *advice;
    } counters[] = {
        {worst->schedule_breaks, "schedule break",
         "the runtime overrode a gate or a clock bound to keep the program moving, so the "
         "projection is less exact; keep waits for other threads out of ordering warps"},
        {worst->unfollowed, "unfollowed program",
         "a static or setuid one, one that cannot reach the session, or a child that returns from "
         "the signal handler that forked it counts as one busy thread, "
         "without warps; use a dynamic, plain build if its time matters"},
        {worst->survivors, "survivor",
         "a process that outlives the first is measured only until that ends; keep it in the "
         "foreground, or wait for it"},
        {worst->outside_connections, "outside connection",
         "load from outside keeps its real pace, so a wait for it lasts its real length, and a "
         "closed-loop client does not speed up or slow down with the projection; start it from "
         "the same script to share virtual time"},
        {worst->untimed_holds, "untimed lock hold",
         "a thread held more than 32 locks at once, and waiting for the rest is not projected; "
         "hold fewer if they are contended"},
        {worst->ignored_pins, "ignored affinity request",
         "pinning threads to the target's cores is not modelled; compare with pinning turned off"},
        {worst->missing_tickers, "unpaced thread",
         "no timer was to be had, so work that is shared out without locks may not rebalance; "
         "raise the limits on open files and pending signals (ulimit -n, -i)"},
        {review->request->warps.count ? worst->coarse_tickers : 0, "coarsely paced thread",
         "perf_event was refused, so work that is shared out without locks rebalances only at "
         "kernel ticks; see `warpsight doctor`"},
    };
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        if (counters[i].count) {
            warn(review, "%" PRIu64 " %s%s: %s", counters[i].count, counters[i].subject,
                 plural(counters[i].count), counters[i].advice);
        }
    }
}

/* The switches themselves are not counted, but what they do to the program's own work is. */
static void check_holds(struct review *review) {
    const struct session_totals *totals = &review->outcome->totals;
    double switching_ns =
        (double)totals->holds * (double)review->experiment->calibrations[0].costs.switch_ns;
    if (switching_ns > NOTABLE_SHARE / 2 * (double)totals->busy_ns && totals->holds > FEW_HOLDS) {
        warn(review,
             "keeping the threads in order took a switch for every %.3g us of their work, which "
             "changes what their system calls and cache misses cost, so times may be out by more "
             "than a tenth; the model error of `run` with a warp, or a list of --cores, shows how "
             "far",
             (double)totals->busy_ns / (double)totals->holds / 1e3);
    }
}

static void check_waiting(struct review *review) {
    const struct session_totals *totals = &review->outcome->totals;
    double notable_ns = NOTABLE_SHARE * (double)totals->elapsed_ns;
    if ((double)totals->unseen_wait_ns > notable_ns && !review->experiment->kernel) {
        warn(review,
             "threads waited %.3g s in calls that the runtime cannot see, such as raw futexes; the "
             "length of an unseen wait is a guess, so prefer pthread's primitives",
             (double)totals->unseen_wait_ns / 1e9);
    }
    if (!experiment_listens(review->experiment) && (double)totals->outside_wait_ns > notable_ns &&
        totals->outside_wait_ns > totals->busy_ns) {
        warn(review,
             "threads waited %.3g s for the outside (disks, networks, terminals), longer than "
             "they computed; only an io: warp shortens that, so cache the input if it is not "
             "typical",
             (double)totals->outside_wait_ns / 1e9);
    }
}

static double share_of_busy(vtime_t part_ns, const struct session_totals *totals) {
    return (double)part_ns / (double)vtime_max(totals->busy_ns, 1);
}

static void check_spinning(struct review *review) {
    const struct request *request = review->request;
    const struct session_totals *after = &review->outcome->totals;
    const struct session_totals *before = &review->unwarped->totals;
    double blind = fmax(share_of_busy(after->blind_spin_ns, after),
                        share_of_busy(before->blind_spin_ns, before));
    double yielding = fmax(share_of_busy(after->spin_wait_ns, after),
                           share_of_busy(before->spin_wait_ns, before));
    bool supposes =
        request->warps.count || request->core_count > 1 || request->cores[0] != request->host_cores;
    if (blind > BLIND_SPIN_SHARE) {
        warn(review,
             "about %.0f%% of the computing seems to be in a spin loop; such waiting counts as "
             "work, and is timed only to about a millisecond, so block or call sched_yield there",
             100 * fmin(blind, 1));
    }
    if (supposes && yielding > SPIN_WAIT_SHARE) {
        warn(review,
             "threads waited %.3g s by yielding; hand-overs through yield loops are timed only to "
             "about a millisecond, so use a blocking wait if they come more often",
             (double)vtime_max(after->spin_wait_ns, before->spin_wait_ns) / 1e9);
    }
}

static void check_window(struct review *review) {
    const struct experiment *experiment = review->experiment;
    struct work_unit unit = work_unit_of(experiment);
    uint64_t fewest = UINT64_MAX;
    double shortest = INFINITY; /* of those that the program cut short */
    for (size_t i = 0; i < experiment->trial_count; i++) {
        for (unsigned round = 0; round < experiment->rounds; round++) {
            const struct execution *execution = &experiment->trials[i].executions[round];
            uint64_t done = work_done(execution, unit);
            fewest = execution->windowed && done < fewest ? done : fewest;
            shortest =
                fmin(shortest, execution->ended_early ? execution->projected_seconds : INFINITY);
        }
    }
    if (isfinite(shortest)) {
        warn(review,
             "the program ended %.3g s into a window of %.3g s, so the figures include its ending; "
             "shorten --duration, or give it more work",
             shortest, (double)review->request->duration_ns / 1e9);
    }
    if (unit.name && fewest < FEW_UNITS) {
        warn(review,
             "the window held only %" PRIu64 " unit%s of work (\"%s\"), too few for an exact "
             "throughput or a 99th percentile; measure for longer",
             fewest, plural(fewest), unit.name);
    }
}

static void check_rounds(struct review *review) {
    unsigned rounds = review->experiment->rounds;
    if (rounds < review->request->runs) {
        warn(review, "interrupted: the figures are from %u round%s of the %u asked for", rounds,
             plural(rounds), review->request->runs);
    }
}

static void check_precision(struct review *review) {
    const struct request *request = review->request;
    double seconds = experiment_measured_seconds(review->experiment);
    double model_error =
        experiment_has_native(review->experiment) ? experiment_model_error(review->experiment) : 0;
    if (review->outcome->windowed) {
        if (review->outcome->projected_seconds < SHORT_RUN_SECONDS) {
            warn(review,
                 "the window lasted only %.1f ms, and its edges are known to about one; measure "
                 "for a second or more",
                 review->outcome->projected_seconds * 1e3);
        }
    } else if (seconds < SHORT_RUN_SECONDS) {
        warn(review,
             "the program ran for only %.1f ms, too short to tell its work from its start-up; "
             "give it a second of work or more",
             seconds * 1e3);
    } else if (fabs(model_error) > NOTABLE_SHARE) {
        warn(review,
             "the model error is %+.0f%%, so the projections may be as far out; quieten the host "
             "or raise --runs",
             model_error * 100);
    }
    if (!request->once && review->experiment->rounds == 1 && request->warps.count) {
        warn(review, "one round gives no confidence interval; use --runs 5 or more");
    }
    if (request->spec_path && request->warps.count == 0) {
        warn(review, "%s holds no effect, so nothing was warped; add a line such as temporal = 4x",
             request->spec_path);
    }
}

static void check_host(struct review *review) {
    const struct request *request = review->request;
    const struct calibration *calibration = &review->experiment->calibrations[0];
    if (!calibration->steady_tsc) {
        warn(review, "this host's time-stamp counter may change its rate, which skews all times; "
                     "see `warpsight doctor`");
    }
    if (!calibration->two_cores && request_most_cores(request) > 1) {
        warn(review, "there was no second core to calibrate on, so wake-up costs are estimates and "
                     "coherence costs are not modelled; run on a host with two or more");
    } else if (request_most_cores(request) > 1 && request->host_cores == 1) {
        warn(review,
             "on this host's 1 core no cache line ever moves between cores, so threads that share "
             "data, "
             "truly or falsely, may be several times slower than projected; run on two or more");
    } else if (request_most_cores(request) > request->host_cores) {
        warn(review,
             "caches and memory bandwidth are those of this host's %u core%s; for a memory-bound "
             "program, larger targets are less exact",
             request->host_cores, plural(request->host_cores));
    }
}

static void raise_to(uint64_t *highest, uint64_t count) {
    *highest = count > *highest ? count : *highest;
}

static struct session_totals worst_totals(const struct experiment *experiment) {
    struct session_totals worst = {0};
    for (size_t i = 0; i < experiment->trial_count; i++) {
        for (unsigned round = 0; round < experiment->rounds; round++) {
            const struct session_totals *totals = &experiment->trials[i].executions[round].totals;
            raise_to(&worst.schedule_breaks, totals->schedule_breaks);
            raise_to(&worst.unfollowed, totals->unfollowed);
            raise_to(&worst.survivors, totals->survivors);
            raise_to(&worst.outside_connections, totals->outside_connections);
            raise_to(&worst.untimed_holds, totals->untimed_holds);
            raise_to(&worst.ignored_pins, totals->ignored_pins);
            raise_to(&worst.coarse_tickers, totals->coarse_tickers);
            raise_to(&worst.missing_tickers, totals->missing_tickers);
        }
    }
    return worst;
}

json_t *warnings_of_experiment(const struct experiment *experiment) {
    static void (*const checks[])(struct review *) = {
        check_rounds, check_regions,   check_locality, check_markers,
        check_window, check_counters,  check_spinning, check_waiting,
        check_holds,  check_precision, check_host};
    const struct request *request = experiment->request;
    const struct trial *outcome = experiment_outcome(experiment, request->cores[0]);
    const struct trial *baseline =
        experiment_trial(experiment, TRIAL_BASELINE, request->cores[0], 0);
    struct review review = {.experiment = experiment,
                            .request = request,
                            .outcome = experiment_typical(experiment, outcome),
                            .unwarped =
                                experiment_typical(experiment, baseline ? baseline : outcome),
                            .worst = worst_totals(experiment),
                            .warnings = must_have(json_array())};
    /* The other checks qualify a projection, and there is none. */
    if (review.outcome->failure) {
        warn(&review,
             experiment->writer ? "%s; the figures cover what it did until then"
                                : "no projection: %s",
             review.outcome->failure);
        check_markers(&review);
        return review.warnings;
    }
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        checks[i](&review);
    }
    return review.warnings;
}
