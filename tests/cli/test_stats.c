/* Medians and the speedup's interval. */
#include "tests/cli/unit.h"
#include "tools/cli/stats.h"

#include <math.h>

TEST(medians_of_odd_even_and_tied_values) {
    assert_float_equal(stats_median((double[]){9, 1, 3}, 3), 3, 0);
    assert_float_equal(stats_median((double[]){9, 1, 4, 2}, 4), 3, 0);
    assert_float_equal(stats_median((double[]){2, 7, 2, 2}, 4), 2, 0);
    assert_int_equal(stats_median_index((double[]){9, 1, 3}, 3), 2);
}

TEST(the_interval_is_students_on_log_ratios) {
    double before[] = {exp(0.9), exp(1.0), exp(1.1)};
    struct speedup speedup = stats_speedup(before, (double[]){1, 1, 1}, 3);
    assert_float_equal(log(speedup.ratio), 1, 1e-6);
    assert_float_equal(log(speedup.low), 0.75157, 1e-4);
    assert_float_equal(log(speedup.high), 1.24843, 1e-4);
}

TEST(drift_that_both_share_does_not_widen_the_interval) {
    struct speedup speedup = stats_speedup((double[]){2, 4, 8}, (double[]){1, 2, 4}, 3);
    assert_float_equal(speedup.low, 2, 1e-6);
    assert_float_equal(speedup.high, 2, 1e-6);
}

TEST(the_interval_holds_the_ratio_and_usually_the_truth) {
    enum { EXPERIMENTS = 2000, MOST_ROUNDS = 20 };
    uint64_t seed = 4;
    size_t covered = 0;
    for (int i = 0; i < EXPERIMENTS; i++) {
        double before[MOST_ROUNDS];
        double after[MOST_ROUNDS];
        size_t rounds = 2 + draw(&seed, MOST_ROUNDS - 1);
        for (size_t round = 0; round < rounds; round++) {
            before[round] = 3 * (1 + (double)draw(&seed, 1000) / 5000);
            after[round] = 1 + (double)draw(&seed, 1000) / 5000;
        }
        struct speedup speedup = stats_speedup(before, after, rounds);
        assert_true(speedup.low <= speedup.ratio && speedup.ratio <= speedup.high);
        covered += speedup.low <= 3 && 3 <= speedup.high;
    }
    assert_in_range(covered, EXPERIMENTS * 93 / 100, EXPERIMENTS * 98 / 100);
}

TEST(intervals_of_ratios_cover_the_truth_19_times_in_20) {
    enum { TRIALS = 4000, COUNT = 30 };
    uint64_t seed = 3;
    size_t covered = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        double tops[COUNT];
        double bottoms[COUNT];
        for (size_t index = 0; index < COUNT; index++) {
            tops[index] = 500 + (double)draw(&seed, 1001);
            bottoms[index] = tops[index] * (1 + (double)draw(&seed, 2001) / 1000);
        }
        struct interval ratio = stats_ratio(tops, bottoms, COUNT);
        covered += ratio.low <= 0.5 && 0.5 <= ratio.high;
    }
    assert_in_range(covered, TRIALS * 93 / 100, TRIALS * 97 / 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_of_ratios_cover_the_truth_19_times_in_20),
        cmocka_unit_test(medians_of_odd_even_and_tied_values),
        cmocka_unit_test(the_interval_is_students_on_log_ratios),
        cmocka_unit_test(drift_that_both_share_does_not_widen_the_interval),
        cmocka_unit_test(the_interval_holds_the_ratio_and_usually_the_truth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
