/* The RTL and the C model agree on programs: in each instruction's cycle and counts, and in the
 * registers, memory and findings at the end. */
#include "tests/fpga/rig.h"

#include <stdlib.h>

static const unsigned CORE_COUNTS[] = {1, 4, 16, 64};
static struct tracee guest;
static uint64_t dice = 1;

struct trial {
    struct scenario what;
    const struct tracee *tracee; /* in place of the guest's pattern */
    struct machine machine;
    struct warping warping;
    struct warmth warmth;
    uint64_t warm_up;
    unsigned helpers;
    struct conditions conditions;
    struct simulated results[2]; /* the last without a backend, and with */
};

static struct trial trial_of(struct scenario what) {
    return (struct trial){
        .what = what, .machine = machine_atom(what.cores), .warping = {.piece_size = 50}};
}

static struct trial harsh(struct trial trial) {
    trial.warping = warping_draw(&dice);
    trial.conditions = rig_draw_conditions(&dice);
    return trial;
}

static bool run(void *context, struct backend *backend, struct witness *witness,
                struct outcome *outcome, struct error *error) {
    struct trial *trial = context;
    struct simulated *result = &trial->results[backend != NULL];
    image_free(&result->image);
    if (trial->tracee) {
        tracee_capture(trial->tracee, &result->image);
    } else {
        result->image = scenario_image(&guest, trial->what);
    }
    bool ran = warping_simulate(&trial->warping,
                                (struct plan){.machine = &trial->machine,
                                              .settings = {.helpers = trial->helpers},
                                              .warm_up = trial->warm_up,
                                              .length = trial->what.length,
                                              .warmth = trial->warmth,
                                              .backend = backend,
                                              .witness = witness},
                                result, error);
    *outcome = result->outcome;
    return ran;
}

/* The engine runs as it does for users. Only if it differs is each instruction compared, to say
 * where; and one time in four anyway. Returns the engine's outcome. */
static struct outcome assert_agree(struct trial trial) {
    struct driver driver = driver_for(rig_engine(&trial.machine));
    struct error error = {.text = ""};
    struct outcome outcome;
    verilator_set(driver.transport, trial.conditions);
    bool ran = run(&trial, NULL, NULL, &outcome, &error) &&
               run(&trial, &driver.backend, NULL, &outcome, &error);
    const char *difference =
        ran ? simulated_difference(&trial.results[0], &trial.results[1]) : "fate";
    bool in_step =
        (!difference && draw(&dice, 4)) ||
        lockstep_check(&(struct lockstep){&driver, trial.conditions, run, &trial}, &error);
    if (difference || !in_step) {
        fail_msg("pattern %d, %u threads on %u cores: other %s. %s", trial.what.pattern,
                 trial.what.threads, trial.what.cores, difference ? difference : "steps",
                 error.text);
    }
    image_free(&trial.results[0].image);
    image_free(&trial.results[1].image);
    return outcome;
}

TEST(a_late_store_that_happens_early_is_corrected) {
    assert_int_equal(
        assert_agree(trial_of((struct scenario){PATTERN_FIGURE, 2, 2, 0, UINT64_MAX})).violations,
        1);
}

TEST(communication_patterns_agree) {
    for (enum pattern pattern = PATTERN_ATOMIC; pattern <= PATTERN_FIFO; pattern++) {
        for (size_t index = 0; index < COUNT_OF(CORE_COUNTS); index++) {
            unsigned cores = CORE_COUNTS[index];
            struct trial trial =
                trial_of((struct scenario){pattern, cores > 1 ? cores : 2, cores, 7, 12000});
            uint64_t violations = assert_agree(trial).violations;
            violations += assert_agree(harsh(trial)).violations;
            assert_true(cores == 1 || violations > 0);
        }
    }
}

TEST(racy_programs_agree_on_any_machine_after_any_warming) {
    struct counts sum = {0};
    uint64_t violations = 0;
    for (uint64_t seed = 0; seed < 16; seed++) {
        unsigned cores = seed == 15 ? 200 : CORE_COUNTS[seed % 4];
        struct trial trial = trial_of((struct scenario){PATTERN_RACE, cores, cores, seed, 4000});
        struct image image = scenario_image(&guest, trial.what);
        trial = seed / 4 % 2 ? harsh(trial) : trial;
        trial.machine = seed < 8 ? trial.machine : rig_draw_machine(cores, &dice);
        trial.warmth = rig_draw_warmth(image.threads->pc, 2000, &dice);
        trial.warmth.footprint = seed % 5 == 4;
        trial.warm_up = draw(&dice, 2) * 500;
        trial.helpers = seed % 3 == 2;
        struct outcome outcome = assert_agree(trial);
        violations += outcome.violations;
        counts_add(&sum, &(struct counts){0}, &outcome.counts);
        free(trial.warmth.lines);
        image_free(&image);
    }
    assert_true(sum.llc_misses > sum.cold_misses && sum.invalidations && sum.saved);
    assert_in_range(violations, 100, UINT64_MAX);
}

TEST(the_kernels_calls_and_timeouts_agree) {
    struct trial trial = trial_of((struct scenario){PATTERN_KERNEL, 3, 2, 5, UINT64_MAX});
    assert_true(assert_agree(trial).quiet_cycles > 1000000);
    assert_agree(harsh(trial));
    assert_agree(harsh(trial_of((struct scenario){PATTERN_CRITICAL, 9, 3, 1, UINT64_MAX})));
    assert_true(
        assert_agree(trial_of((struct scenario){PATTERN_FALSE_SHARING, 4, 4, 0, UINT64_MAX}))
            .counts.invalidations > 1000);
}

TEST(faults_agree) {
    for (uint64_t fault = 0; fault < GUEST_OPENS; fault++) {
        struct trial trial = trial_of((struct scenario){PATTERN_FAULT, 2, 2, fault, UINT64_MAX});
        assert_int_equal(assert_agree(trial).ending, ENDING_FAULT);
        assert_int_equal(assert_agree(harsh(trial)).ending, ENDING_FAULT);
    }
}

/* All the code runs alone, so only the limit on a burst's length lets another core in. */
static void assert_a_burst_ends(const struct tracee *tracee) {
    struct trial trial = trial_of((struct scenario){.cores = 4, .length = 70000});
    trial.tracee = tracee;
    trial.warping.piece_size = UINT64_C(1) << 46;
    for (size_t index = 0; index < COUNT_OF(trial.warping.effects); index++) {
        trial.warping.effects[index] = (struct effects){.ordering_chance = RATIO_ONE, .limit = 1};
    }
    assert_agree(trial);
}

TEST(pigz_and_zstd_agree) {
    const char *const *const programs[] = {
        (const char *[]){"pigz", "-p16", "-c", NULL},
        (const char *[]){"zstd", "-T8", "-B1M", "-7", "-c", NULL}};
    for (size_t program = 0; program < COUNT_OF(programs); program++) {
        struct tracee tracee = scenario_at_work(programs[program]);
        uint64_t total = 0;
        for (size_t index = 0; index < COUNT_OF(CORE_COUNTS); index++) {
            struct trial trial =
                trial_of((struct scenario){.cores = CORE_COUNTS[index], .length = 30000});
            trial.tracee = &tracee;
            total += assert_agree(trial).counts.instructions;
            assert_agree(harsh(trial));
        }
        assert_a_burst_ends(&tracee);
        tracee_end(&tracee);
        assert_true(total >= 30000);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_store_that_happens_early_is_corrected),
        cmocka_unit_test(communication_patterns_agree),
        cmocka_unit_test(racy_programs_agree_on_any_machine_after_any_warming),
        cmocka_unit_test(the_kernels_calls_and_timeouts_agree),
        cmocka_unit_test(faults_agree),
        cmocka_unit_test_setup(pigz_and_zstd_agree, scenario_write_input),
    };
    guest = tracee_start((const char *[]){GUEST, NULL});
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    tracee_end(&guest);
    rig_close();
    return failures;
}
