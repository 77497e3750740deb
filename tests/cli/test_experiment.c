/* From a request to sessions, and from sessions to a result, with the runtime's part made up. */
#include "common/marker_note.h"
#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/cli/result.h"
#include "tools/cli/window.h"

#include <signal.h>
#include <stdlib.h>

enum { MS = 1000000, SECOND = 1000 * MS, HOST_CORES = 4 };

static struct request request;
static struct experiment experiment;
static struct session session;

static void plan(const char *warp, unsigned cores, unsigned other_cores) {
    static char *argv[] = {"./app", NULL};
    struct error error;
    request = (struct request){.argv = argv,
                               .host_cores = HOST_CORES,
                               .cores = {cores, other_cores},
                               .core_count = other_cores ? 2 : 1,
                               .runs = 2};
    assert_true(!warp || warps_add_option(&request.warps, warp, &error));
    experiment_plan(&experiment, &request);
    experiment.calibrations[0] = (struct calibration){.two_cores = true, .steady_tsc = true};
}

static int clean_up(__attribute__((unused)) void **state) {
    experiment_free(&experiment);
    warps_free(&request.warps);
    return 0;
}

static void assert_trials(const char *expected) {
    char trials[256] = "";
    for (size_t i = 0; i < experiment.trial_count; i++) {
        const struct trial *trial = &experiment.trials[i];
        text_append(trials, sizeof trials, "%s%s %u/%u", i ? ", " : "",
                    trial_kind_name(trial->kind), trial->cores, trial->host_cores);
    }
    assert_string_equal(trials, expected);
}

static void fill(const struct trial *trial, unsigned round) {
    memset(&session, 0, sizeof session);
    experiment_fill_session(&experiment, trial, round, &session);
}

/* Every execution takes a second and is healthy, until `alter` changes its session. */
static void execute_all(void (*alter)(const struct trial *trial)) {
    for (size_t i = 0; i < experiment.trial_count * request.runs; i++) {
        const struct trial *trial = &experiment.trials[i / request.runs];
        unsigned round = (unsigned)(i % request.runs);
        fill(trial, round);
        session.state = SESSION_FINISHED;
        session.finished_at_ns = SECOND;
        session.totals =
            (struct session_totals){.elapsed_ns = SECOND, .busy_ns = SECOND, .event_ns = 30};
        struct session_region *region = execution_list_region(&session, "a");
        region->marker_kinds = 1U << MARKER_BEGIN | 1U << MARKER_END;
        region->totals = (struct region_totals){.entries = 1000, .busy_ns = MS, .host_ns = MS};
        if (alter) {
            alter(trial);
        }
        execution_free(&trial->executions[round]);
        execution_record(&trial->executions[round], trial->kind == TRIAL_NATIVE ? NULL : &session,
                         "./app", &(struct lifetime){.ended_at_ns = SECOND});
    }
}

TEST(a_scaling_table_has_no_warped_trials) {
    plan(NULL, 1, 64);
    assert_trials("native 4/4, baseline 4/4, baseline 1/1, baseline 64/4");
}

TEST(a_locality_warp_gets_a_twin_unless_there_is_one_core) {
    plan("a=no-invalidation", 1, 4);
    assert_trials("native 4/4, baseline 4/4, baseline 1/1, warped 1/1, warped 4/1, twin 4/1");
}

static void share_falsely(const struct trial *trial) {
    bool shared = trial->kind == TRIAL_BASELINE;
    struct session_region *brief = execution_list_region(&session, "brief");
    brief->totals = (struct region_totals){.entries = 1, .host_ns = shared ? 900 : 100};
    session.regions[0].totals.host_ns = shared ? 8 * MS : MS;
    session.regions[0].totals.entries = shared ? 2000 : 1000;
    session.totals.outside_host_ns = shared ? 3 * MS : 2 * MS;
}

TEST(the_warped_trial_gets_back_the_coherence_cost_per_entry) {
    plan("a=no-invalidation", 4, 0);
    execute_all(share_falsely);
    fill(experiment_outcome(&experiment, 4), 1);
    assert_true(session.config.confined);
    assert_int_equal(session.config.host_cores, 1);
    assert_int_equal(session.config.outside_scale, RATIO_ONE * 3 / 2);
    assert_int_equal(session.regions[0].coherence_scale, 4 * RATIO_ONE);
    assert_int_equal(session.regions[0].effects.locality_chance, RATIO_ONE);
    assert_string_equal(session.regions[1].name, "brief");
    assert_int_equal(session.regions[1].coherence_scale, RATIO_ONE);
}

TEST(a_round_shares_a_seed_and_only_the_warped_trial_has_effects) {
    plan("a=2x", 4, 0);
    fill(experiment_trial(&experiment, TRIAL_BASELINE, 4, 0), 0);
    uint64_t seed = session.config.seed;
    assert_int_equal(session.regions[0].effects.temporal_chance, 0);
    fill(experiment_outcome(&experiment, 4), 0);
    assert_int_equal(session.regions[0].effects.temporal_chance, RATIO_ONE);
    assert_int_equal(session.config.seed, seed);
    fill(experiment_outcome(&experiment, 4), 1);
    assert_int_not_equal(session.config.seed, seed);
}

static void finish_early(const struct trial *trial) {
    session.finished_at_ns = SECOND - 100 * MS;
    session.totals.elapsed_ns = trial->kind == TRIAL_WARPED ? 250 * MS : 950 * MS;
}

TEST(the_result_adds_the_time_after_exit_and_compares) {
    plan("a=2x", 4, 0);
    execute_all(finish_early);
    json_t *result = result_of_experiment(&experiment);
    double baseline;
    double speedup;
    double model_error;
    assert_int_equal(json_unpack(result, "{s[{sf sf}!] sf s[!]}", "projections", "baseline_seconds",
                                 &baseline, "speedup", &speedup, "model_error", &model_error,
                                 "warnings"),
                     0);
    assert_float_equal(baseline, 1.05, 1e-6);
    assert_float_equal(speedup, 3, 1e-6);
    assert_float_equal(model_error, 0.05, 1e-6);
    json_decref(result);
}

static struct symptom {
    void *field;
    uint64_t value;
    const char *warning;
} symptom;

static void show_symptom(__attribute__((unused)) const struct trial *trial) {
    memcpy(symptom.field, &symptom.value, sizeof symptom.value);
}

TEST(each_symptom_gets_its_one_warning) {
    struct region_totals *region = &session.regions[0].totals;
    const struct symptom symptoms[] = {
        {&region->entries, 0, "never entered"},
        {&region->entries, 4, "too few entries"},
        {&region->entries, MS, "a marker costs"},
        {&session.totals.busy_ns, MS / 10, "entered so often"},
        {&region->waited_ns, SECOND, "mostly waits"},
        {&session.totals.schedule_breaks, 2, "2 schedule breaks"},
        {&session.totals.unfollowed, 1, "one busy thread"},
        {&session.totals.survivors, 2, "2 survivors"},
        {&session.totals.outside_connections, 1, "keeps its real pace"},
        {&session.totals.untimed_holds, 1, "32 locks"},
        {&session.totals.blind_spin_ns, SECOND / 19, "spin loop"},
        {&session.totals.spin_wait_ns, SECOND / 4, "yield loops"},
        {&session.totals.ignored_pins, 1, "pinning"},
        {&session.totals.coarse_tickers, 1, "perf_event"},
        {&session.totals.missing_tickers, 1, "no timer"},
        {&session.totals.unseen_wait_ns, SECOND, "cannot see"},
        {&session.totals.outside_wait_ns, SECOND + MS, "the outside"},
        {&session.totals.elapsed_ns, SECOND / 2, "model error is -50%"},
    };
    plan("a=2x@0.5", 4, 0);
    for (size_t i = 0; i < COUNT_OF(symptoms); i++) {
        symptom = symptoms[i];
        execute_all(show_symptom);
        json_t *result = result_of_experiment(&experiment);
        const char *warning = "";
        assert_int_equal(json_unpack(result, "{s[s!]}", "warnings", &warning), 0);
        assert_contains(warning, symptom.warning);
        json_decref(result);
    }
}

static void assert_failure(const char *expected) {
    struct execution execution;
    execution_record(&execution, &session, "./app", &(struct lifetime){.ended_at_ns = SECOND});
    assert_contains(execution.failure ? execution.failure : "", expected);
    for (size_t i = 0; i < execution.region_count; i++) {
        assert_in_range(strlen(execution.regions[i].name), 0, SESSION_NAME_SIZE - 1);
    }
    execution_free(&execution);
}

TEST(an_unfinished_or_overwritten_session_projects_nothing) {
    plan(NULL, 4, 0);
    fill(&experiment.trials[1], 0);
    assert_failure("never loaded");
    session.state = SESSION_RUNNING;
    assert_failure("calls exec");
    session.state = SESSION_FINISHED;
    session.fault = FAULT_NESTING;
    assert_failure("missing WARP_END");
    memset(&session, 0xa5, sizeof session);
    assert_failure("overwrote");
}

TEST(the_users_own_settings_can_keep_openmp_from_spinning) {
    static const struct {
        const char *policy, *count;
        bool sleeps;
    } settings[] = {
        {"", "", false}, {"PASSIVE", "", true}, {"active", "0", true}, {"passive", "10k", false}};
    plan(NULL, 4, 0);
    unsetenv("KMP_BLOCKTIME");
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        setenv("OMP_WAIT_POLICY", settings[i].policy, 1);
        setenv("GOMP_SPINCOUNT", settings[i].count, 1);
        fill(&experiment.trials[1], 0);
        assert_int_equal(session.config.openmp_sleeps, settings[i].sleeps);
    }
}

static void serve(uint64_t requests, vtime_t each_ns) {
    session.regions[0].totals.progress += requests;
    session.regions[0].counter[0] += requests;
    session.latencies[0].counts[latency_bucket(each_ns)] += requests;
}

static struct execution record_window(struct window *window) {
    struct execution execution;
    struct lifetime life = {.wait_status = SIGTERM, .ended_at_ns = INT64_C(9) * SECOND};
    execution_record(&execution, &session, "./app", &life);
    window_apply(window, "./app", &life, &execution);
    window_free(window);
    return execution;
}

TEST(a_window_follows_target_time_through_idleness_and_takes_differences) {
    struct window window;
    plan("a=2x", 4, 0);
    fill(&experiment.trials[1], 0);
    session.state = SESSION_RUNNING;
    window_init(&window, &session, 100 * MS, 200 * MS, 0);
    serve(1000, SECOND);
    session.totals.elapsed_ns = 99 * MS;
    assert_true(window_follow(&window, 500 * MS) > 0);
    assert_false(window.opening.passed);
    session.totals.elapsed_ns = 110 * MS;
    assert_true(window_follow(&window, 600 * MS) > 0);
    serve(7, 10);
    session.idle_since_ns = 600 * MS;
    assert_true(window_follow(&window, 799 * MS) > 0);
    assert_int_equal(window_follow(&window, 850 * MS), 0);
    serve(1000, SECOND);
    struct execution execution = record_window(&window);
    assert_null(execution.failure);
    assert_float_equal(execution.window_start_seconds, 0.11, 1e-6);
    assert_float_equal(execution.projected_seconds, 0.25, 1e-6);
    assert_int_equal(execution.regions[0].totals.progress, 14);
    assert_int_equal(execution.latencies[0].count, 7);
    assert_int_equal(execution.latencies[0].p99_ns, 10);
    execution_free(&execution);
}

TEST(a_window_ends_in_real_time_if_target_time_stands_still) {
    struct window window;
    plan(NULL, 4, 0);
    for (uint32_t phase = SESSION_UNUSED; phase <= SESSION_RUNNING; phase++) {
        fill(&experiment.trials[1], 0);
        session.state = phase;
        window_init(&window, &session, MS, SECOND, 0);
        for (int64_t now = 0, nap; (nap = window_follow(&window, now)) != 0; now += nap) {
            assert_in_range(now, 0, INT64_C(5) * SECOND);
        }
        struct execution execution = record_window(&window);
        assert_true(execution.invalid);
        assert_contains(execution.failure, phase == SESSION_UNUSED ? "never loaded" : "still");
        execution_free(&execution);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_scaling_table_has_no_warped_trials, clean_up),
        cmocka_unit_test_teardown(a_locality_warp_gets_a_twin_unless_there_is_one_core, clean_up),
        cmocka_unit_test_teardown(the_warped_trial_gets_back_the_coherence_cost_per_entry,
                                  clean_up),
        cmocka_unit_test_teardown(a_round_shares_a_seed_and_only_the_warped_trial_has_effects,
                                  clean_up),
        cmocka_unit_test_teardown(the_result_adds_the_time_after_exit_and_compares, clean_up),
        cmocka_unit_test_teardown(each_symptom_gets_its_one_warning, clean_up),
        cmocka_unit_test_teardown(an_unfinished_or_overwritten_session_projects_nothing, clean_up),
        cmocka_unit_test_teardown(the_users_own_settings_can_keep_openmp_from_spinning, clean_up),
        cmocka_unit_test_teardown(
            a_window_follows_target_time_through_idleness_and_takes_differences, clean_up),
        cmocka_unit_test_teardown(a_window_ends_in_real_time_if_target_time_stands_still, clean_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
