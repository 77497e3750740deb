/* Parallel timing gives up exact cycles, and nothing else. One lane is repeatable, so the tests of
 * cycles use that; what holds on several holds however the host schedules them. */
#include "tests/simulator/scenario.h"

#include <math.h>

enum { FAR_TOO_LONG = 20000000 };

static const struct crew_settings EXACT = {0};
static const struct crew_settings WAYS[] = {{1, 300}, {2, EPOCH_LEAST}, {2, 4096}, {3, EPOCH_LAX}};
static struct tracee guest;

/* The warping may be null. */
static struct simulated run(struct scenario what, struct machine machine,
                            struct crew_settings parallel, const struct warping *warping) {
    struct simulated simulated = {.image = scenario_image(&guest, what)};
    struct plan plan = {.machine = &machine, .parallel = parallel, .length = what.length};
    struct error error;
    machine.cores = what.cores;
    assert_true(warping ? warping_simulate(warping, plan, &simulated, &error)
                        : simulate(&simulated.image, &plan, &simulated.outcome, &error));
    return simulated;
}

static struct outcome outcome_of(struct scenario what, struct machine machine,
                                 struct crew_settings parallel) {
    struct simulated simulated = run(what, machine, parallel, NULL);
    image_free(&simulated.image);
    return simulated.outcome;
}

static double ipc_of(struct outcome outcome) {
    return (double)outcome.counts.instructions / (double)outcome.cycles;
}

/* The guest's copying goes to DRAM. */
static struct machine cramped(struct machine machine) {
    machine.l1d.size = machine.l1i.size = 2048;
    machine.l2.size = machine.l2.size ? 4096 : 0;
    machine.llc.size = 16384;
    return machine;
}

TEST(programs_get_their_answers_on_any_machine_and_under_any_warps) {
    uint64_t dice = 11;
    uint64_t parallel = 0;
    for (uint64_t seed = 0; seed < 48; seed++) {
        struct machine machine = scenario_machine(&dice);
        struct warping warping = warping_draw(&dice);
        unsigned count = 2 + 2 * (unsigned)draw(&dice, 4);
        struct scenario what = {(enum pattern)(PATTERN_ATOMIC + seed % 4), count, count, seed,
                                FAR_TOO_LONG};
        what.cores = what.pattern == PATTERN_CRITICAL ? 2 + seed % 3 : count + seed % 5;
        struct simulated simulated =
            run(what, machine, WAYS[seed / 4 % COUNT_OF(WAYS)], seed % 3 ? NULL : &warping);
        assert_int_equal(scenario_answer(&simulated), count * GUEST_ROUNDS);
        parallel += simulated.outcome.parallel.parallel != 0;
        image_free(&simulated.image);
    }
    assert_true(parallel > 40);
}

TEST(locked_instructions_of_every_size_are_atomic_between_lanes) {
    for (size_t way = 0; way < COUNT_OF(WAYS); way++) {
        struct machine machine = way % 2 ? machine_atom(4) : machine_nehalem(4);
        struct simulated simulated = run(
            (struct scenario){PATTERN_HAMMER, 4, 4, 1500, FAR_TOO_LONG}, machine, WAYS[way], NULL);
        assert_int_equal(scenario_answer(&simulated), 7);
        image_free(&simulated.image);
    }
}

TEST(the_kernel_and_faults_are_as_without_it) {
    for (size_t way = 0; way < COUNT_OF(WAYS); way++) {
        struct simulated simulated = run((struct scenario){PATTERN_KERNEL, 3, 2, 5, UINT64_MAX},
                                         machine_atom(2), WAYS[way], NULL);
        for (size_t thread = 0; thread < 3; thread++) {
            assert_int_equal(simulated.image.threads[thread].gprs[GPR_DI], 9);
        }
        image_free(&simulated.image);
        struct scenario faulty = {PATTERN_FAULT, 4, 4, GUEST_READS, UINT64_MAX};
        assert_contains(outcome_of(faulty, machine_atom(4), WAYS[way]).reason, "which is missing");
    }
}

TEST(a_racy_run_ends_at_its_length) {
    uint64_t dice = 2;
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct scenario what = {PATTERN_RACE, 6, 6, seed, 30000};
        struct outcome outcome =
            outcome_of(what, scenario_machine(&dice), WAYS[seed % COUNT_OF(WAYS)]);
        assert_int_equal(outcome.ending, ENDING_LENGTH);
        assert_in_range(outcome.counts.instructions, what.length, what.length * 6 / 5);
    }
}

/* Each copy misses twice, so this also shows that slots stand in for ports that have none. */
TEST(cores_that_fight_take_exact_turns) {
    struct scenario what = {PATTERN_COPY, 8, 8, UINT64_MAX, 150000};
    const struct machine machines[] = {cramped(machine_atom(8)), cramped(machine_nehalem(8))};
    for (size_t index = 0; index < COUNT_OF(machines); index++) {
        struct simulated exact = run(what, machines[index], EXACT, NULL);
        struct simulated parallel =
            run(what, machines[index], (struct crew_settings){2, EPOCH_AUTO}, NULL);
        assert_true(parallel.outcome.parallel.cycles > 1 << 17);
        assert_int_equal(parallel.outcome.parallel.parallel, 0);
        assert_null(simulated_difference(&exact, &parallel));
        image_free(&exact.image);
        image_free(&parallel.image);
    }
}

TEST(once_a_fight_is_over_they_run_on_their_own_clocks_and_come_near) {
    struct scenario what = {PATTERN_COPY, 8, 8, 100, 3000000};
    const struct machine machines[] = {machine_atom(8), cramped(machine_nehalem(8)),
                                       cramped(machine_partejas(8))};
    for (size_t index = 0; index < COUNT_OF(machines); index++) {
        struct outcome exact = outcome_of(what, machines[index], EXACT);
        struct outcome near =
            outcome_of(what, machines[index], (struct crew_settings){1, EPOCH_AUTO});
        assert_true(near.parallel.parallel > near.parallel.cycles / 2);
        assert_true(near.parallel.doubtful < near.parallel.cycles / 100);
        assert_true(fabs(ipc_of(near) / ipc_of(exact) - 1) < 0.04);
    }
}

TEST(a_fixed_epoch_that_hides_a_fight_is_in_doubt) {
    struct scenario what = {PATTERN_FALSE_SHARING, 4, 4, 0, UINT64_MAX};
    struct outcome loose = outcome_of(what, machine_atom(4), (struct crew_settings){1, 1024});
    assert_true(loose.cycles < outcome_of(what, machine_atom(4), EXACT).cycles / 2);
    assert_true(loose.parallel.doubtful > loose.parallel.cycles / 5);
}

TEST(the_epoch_is_the_longest_that_close_calls_allow) {
    enum { CYCLES = 1 << 20, BITS_OF_300 = 9 };
    struct epoch_history history = {0};
    uint64_t gaps[CACHES_GAPS] = {0};
    assert_int_equal(epoch_choose(&history), 0);
    epoch_note(&history, CYCLES, gaps);
    assert_int_equal(epoch_choose(&history), 4096);
    gaps[BITS_OF_300] = 1000;
    epoch_note(&history, 0, gaps);
    assert_int_equal(epoch_choose(&history), 256);
    epoch_note(&history, 0, (uint64_t[CACHES_GAPS]){1000});
    assert_int_equal(epoch_choose(&history), 0);
    for (int round = 0; round < 40; round++) {
        epoch_note(&history, CYCLES, (uint64_t[CACHES_GAPS]){0});
    }
    assert_int_equal(epoch_choose(&history), 4096);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(programs_get_their_answers_on_any_machine_and_under_any_warps),
        cmocka_unit_test(locked_instructions_of_every_size_are_atomic_between_lanes),
        cmocka_unit_test(the_kernel_and_faults_are_as_without_it),
        cmocka_unit_test(a_racy_run_ends_at_its_length),
        cmocka_unit_test(cores_that_fight_take_exact_turns),
        cmocka_unit_test(once_a_fight_is_over_they_run_on_their_own_clocks_and_come_near),
        cmocka_unit_test(a_fixed_epoch_that_hides_a_fight_is_in_doubt),
        cmocka_unit_test(the_epoch_is_the_longest_that_close_calls_allow),
    };
    guest = tracee_start((const char *[]){GUEST, NULL});
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    tracee_end(&guest);
    return failures;
}
