/* The language of --warp. */
#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/cli/warps.h"

static struct effects effects_of(const char *option) {
    struct warps warps = {0};
    struct error error;
    if (!warps_add_option(&warps, option, &error)) {
        fail_msg("%s", error.text);
    }
    struct effects effects = warps_effects(&warps, 0);
    warps_free(&warps);
    return effects;
}

/* Leaves `canonical` empty if the option is refused. */
static void reformat(const char *option, char canonical[WARP_TEXT_SIZE], struct error *error) {
    struct warps warps = {0};
    canonical[0] = '\0';
    if (warps_add_option(&warps, option, error)) {
        warp_format(&warps.items[0], canonical);
    }
    warps_free(&warps);
}

TEST(effects_reach_the_coordinator_in_its_terms) {
    struct effects all = effects_of("a=4x@7/8,limit:3@50%,no-invalidation@0.25");
    assert_int_equal(all.cost_scale, RATIO_ONE / 4);
    assert_int_equal(all.temporal_chance, RATIO_ONE / 8 * 7);
    assert_int_equal(all.limit, 3);
    assert_int_equal(all.ordering_chance, RATIO_ONE / 2);
    assert_int_equal(all.locality_chance, RATIO_ONE / 4);

    struct effects fixed = effects_of("a=fixed:1.5us");
    assert_int_equal(fixed.fixed_ns, 1500);
    assert_int_equal(fixed.cost_scale, 0);
    assert_int_equal(fixed.ordering_chance, 0);
    assert_int_equal(effects_of("a=0.5x").cost_scale, 2 * RATIO_ONE);
    assert_int_equal(effects_of("a=zero-cost").cost_scale, 0);
    assert_int_equal(effects_of("a=zero-cost").temporal_chance, RATIO_ONE);
    assert_int_equal(effects_of("a=no-contention").limit, 1);
}

TEST(spellings_of_one_warp_agree) {
    static const char *const cases[][2] = {
        {" a = 4 X @ 40 % ", "a=4x@0.4"},
        {"a=No_Contention, ZERO-COST", "a=zero-cost,no-contention"},
        {"a=Fixed : 2 \u00b5s", "a=fixed:2000ns"},
        {"a=.5\u00d7@1", "a=0.5x"},
        {"a=HIT : L2@50%", "a=hit:l2@0.5"},
        {"a=limit:2,4x", "a=4x,limit:2"},
        {"operator==2x", "operator==2x"},
        {"Ns::Put=1e3x", "Ns::Put=1000x"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char canonical[WARP_TEXT_SIZE];
        struct error error;
        reformat(cases[i][0], canonical, &error);
        assert_string_equal(canonical, cases[i][1]);
    }
}

TEST(mistakes_name_the_accepted_forms) {
    static const char *const cases[][2] = {
        {"a", "TARGET=EFFECT"},
        {"=4x", "name is missing"},
        {"a=", "zero-cost"},
        {"a=4x,", "zero-cost"},
        {"a=fast", "no-contention"},
        {"a=4", "such as 4x"},
        {"a=4 0x", "such as 4x"},
        {"a=0x", "0.001x"},
        {"a=-2x", "0.001x"},
        {"a=1e999x", "0.001x"},
        {"a=nanx", "unknown effect"},
        {"a=1,5x", "decimal comma"},
        {"a=4x@0,5", "decimal comma"},
        {"a=4x@40", "40%"},
        {"a=4x@1/0", "7/8"},
        {"a=4x@", "7/8"},
        {"a=fixed:200", "fixed:200ns"},
        {"a=fixed:61s", "60s"},
        {"a=limit:0", "from 1"},
        {"a=limit:1.5", "whole number"},
        {"a=4x,2x", "two temporal"},
        {"a=hit:l4", "hit:l3"},
        {"fn:=2x", "fn:NAME"},
        {"line:a.c=2x", "line:FILE:LINE"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char canonical[WARP_TEXT_SIZE];
        struct error error = {0};
        reformat(cases[i][0], canonical, &error);
        assert_int_equal(error.status, STATUS_USAGE);
        assert_contains(error.text, cases[i][0]);
        assert_contains(error.text, cases[i][1]);
    }
}

TEST(whatever_is_accepted_is_in_range_and_reads_back) {
    static const char *const pieces[] = {"4x",
                                         "0.5x",
                                         "zero-cost",
                                         "fixed:",
                                         "limit:",
                                         "no-contention",
                                         "no-invalidation",
                                         "@",
                                         "@0.",
                                         ",",
                                         "0",
                                         "1",
                                         "37",
                                         ".",
                                         "e",
                                         "%",
                                         "/",
                                         "ns",
                                         "s",
                                         " ",
                                         "\xff"};
    uint64_t seed = 2;
    size_t accepted = 0;
    for (int round = 0; round < 50000; round++) {
        char option[128] = "a=";
        for (size_t count = 1 + draw(&seed, 5); count > 0; count--) {
            text_append(option, sizeof option, "%s", pieces[draw(&seed, COUNT_OF(pieces))]);
        }
        char first[WARP_TEXT_SIZE];
        char second[WARP_TEXT_SIZE];
        struct error error;
        reformat(option, first, &error);
        if (first[0]) {
            accepted++;
            reformat(first, second, &error);
            assert_string_equal(first, second);
            struct effects effects = effects_of(option);
            assert_in_range(effects.temporal_chance, 0, RATIO_ONE);
            assert_in_range(effects.cost_scale, 0, 1000 * RATIO_ONE);
            assert_in_range(effects.limit, effects.ordering_chance != 0, SESSION_MAX_THREADS);
        }
    }
    assert_true(accepted > 1000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(effects_reach_the_coordinator_in_its_terms),
        cmocka_unit_test(spellings_of_one_warp_agree),
        cmocka_unit_test(mistakes_name_the_accepted_forms),
        cmocka_unit_test(whatever_is_accepted_is_in_range_and_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
