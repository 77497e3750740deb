/* The RTL and the C model agree on seeded random traces. An argument gives the number of seeds. */
#include "fpga/host/shape.h"
#include "tests/fpga/babble.h"
#include "tests/fpga/rig.h"

#include <stdlib.h>

static uint64_t seeds = 48;

/* A model that is named may be of any shape, and gets the one machine that uses all of it. */
static struct machine machine_for(uint64_t seed, uint64_t *dice) {
    static const unsigned core_counts[] = {1, 4, 16, 64};
    struct machine machine = machine_atom(core_counts[seed % COUNT_OF(core_counts)]);
    struct shape shape;
    if (!getenv("WARPSIGHT_TEST_MODEL")) {
        return seed / 4 % 3 ? rig_draw_machine(machine.cores, dice) : machine;
    }
    assert_true(shape_read(rig_engine(&machine), &shape, &(struct error){0}));
    const uint32_t *values = shape.values;
    struct geometry *caches[] = {&machine.l1i, &machine.l1d, &machine.llc};
    machine.cores = machine.cores < values[SHAPE_CORES] ? machine.cores : values[SHAPE_CORES];
    machine.line_size = 1U << values[SHAPE_LINE_BITS];
    machine.predictor_entries = 1U << values[SHAPE_PREDICTOR_BITS];
    machine.banks = 1U << values[SHAPE_BANK_BITS];
    for (size_t cache = 0; cache < COUNT_OF(caches); cache++) {
        caches[cache]->ways = values[SHAPE_L1I_WAYS + 2 * cache];
        caches[cache]->size = caches[cache]->ways * machine.line_size
                              << values[SHAPE_L1I_SET_BITS + 2 * cache];
    }
    return machine;
}

TEST(random_traces_agree) {
    struct counts sum = {0};
    uint64_t violations = 0;
    for (uint64_t seed = 0; seed < seeds; seed++) {
        uint64_t dice = seed;
        struct machine machine = machine_for(seed, &dice);
        struct babble babble = {&machine,
                                seed,
                                2500,
                                draw(&dice, 2),
                                rig_draw_warmth(BABBLE_DATA, 1 + draw(&dice, 500), &dice),
                                0};
        struct driver driver = driver_for(rig_engine(&machine));
        struct conditions conditions =
            draw(&dice, 2) ? rig_draw_conditions(&dice) : (struct conditions){0};
        struct error error;
        struct outcome outcomes[2];
        assert_true(babble_run(&babble, NULL, NULL, &outcomes[0], &error));
        uint64_t digest = babble.digest;
        if (!lockstep_check(&(struct lockstep){&driver, conditions, babble_run, &babble}, &error) ||
            !babble_run(&babble, &driver.backend, NULL, &outcomes[1], &error)) {
            fail_msg("seed %d: %s", (int)seed, error.text);
        }
        assert_int_equal(outcomes[1].ending, ENDING_LENGTH);
        assert_int_equal(outcomes[1].cycles, outcomes[0].cycles);
        assert_memory_equal(&outcomes[1].counts, &outcomes[0].counts, sizeof sum);
        assert_int_equal(babble.digest, digest);
        assert_int_equal(driver.effort.refutations, outcomes[1].violations);
        assert_int_equal(driver.effort.warm_references, babble.warmth.count);
        counts_add(&sum, &(struct counts){0}, &outcomes[1].counts);
        violations += outcomes[1].violations;
        free(babble.warmth.lines);
    }
    uint64_t words[COUNTS_WORDS];
    memcpy(words, &sum, sizeof words);
    for (size_t word = 0; word < COUNTS_WORDS; word++) {
        assert_int_not_equal(words[word], 0);
    }
    assert_true(violations > seeds);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_traces_agree)};
    seeds = argc > 1 ? strtoull(argv[1], NULL, 10) : seeds;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rig_close();
    return failures;
}
