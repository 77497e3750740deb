#include "common/latency.h"
#include "tests/cli/unit.h"

#include <stdlib.h>

enum { MOST_LENGTHS = 500 };

/* Of every magnitude that has a bucket of its own. */
static vtime_t draw_length(uint64_t *seed) {
    vtime_t bits = (vtime_t)(draw(seed, 1 << 21) << 21 | draw(seed, 1 << 21));
    return bits >> draw(seed, 42);
}

static int compare(const void *a, const void *b) {
    return (*(const vtime_t *)a > *(const vtime_t *)b) -
           (*(const vtime_t *)a < *(const vtime_t *)b);
}

TEST(buckets_tile_the_lengths_and_are_narrow) {
    assert_int_equal(latency_floor_ns(0), 0);
    for (uint32_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        vtime_t from = latency_floor_ns(bucket);
        vtime_t to = latency_floor_ns(bucket + 1);
        assert_in_range(to - from, 1, vtime_max(1, from / LATENCY_STEPS));
        assert_int_equal(latency_bucket(from), bucket);
        assert_int_equal(latency_bucket(to - 1), bucket);
    }
}

TEST(lengths_out_of_range_go_to_the_ends) {
    assert_int_equal(latency_bucket(INT64_MIN), 0);
    assert_int_equal(latency_bucket(INT64_MAX), LATENCY_BUCKETS - 1);
    assert_int_equal(latency_percentile_ns(&(struct latencies){0}, 50), 0);
}

TEST(a_percentile_lies_in_the_bucket_of_the_true_one_and_never_falls) {
    uint64_t seed = 1;
    for (int attempt = 0; attempt < 200; attempt++) {
        vtime_t lengths[MOST_LENGTHS];
        struct latencies latencies = {0};
        size_t count = 1 + draw(&seed, MOST_LENGTHS);
        for (size_t i = 0; i < count; i++) {
            lengths[i] = draw_length(&seed);
            latencies.counts[latency_bucket(lengths[i])]++;
        }
        qsort(lengths, count, sizeof *lengths, compare);
        vtime_t last_ns = 0;
        for (unsigned percent = 1; percent <= 100; percent++) {
            vtime_t ns = latency_percentile_ns(&latencies, percent);
            assert_int_equal(latency_bucket(ns),
                             latency_bucket(lengths[(count * percent + 99) / 100 - 1]));
            assert_true(ns >= last_ns);
            last_ns = ns;
        }
    }
}

TEST(within_a_bucket_it_interpolates) {
    struct latencies latencies = {0};
    latencies.counts[latency_bucket(16384)] = 1000;
    assert_in_range(latency_percentile_ns(&latencies, 25), 16384 + 255, 16384 + 256);
    assert_in_range(latency_percentile_ns(&latencies, 50), 16384 + 511, 16384 + 512);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(buckets_tile_the_lengths_and_are_narrow),
        cmocka_unit_test(lengths_out_of_range_go_to_the_ends),
        cmocka_unit_test(a_percentile_lies_in_the_bucket_of_the_true_one_and_never_falls),
        cmocka_unit_test(within_a_bucket_it_interpolates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
