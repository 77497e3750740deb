#include "coordinator/cores.h"
#include "tests/coordinator/unit.h"

static struct cores *new_cores(uint32_t count) {
    struct cores *cores = calloc(1, sizeof *cores);
    cores_init(cores, count, 0);
    return cores;
}

static void run_thread(struct cores *cores, vtime_t from, vtime_t to) {
    cores_change(cores, from, CORES_THREAD_LOAD);
    cores_change(cores, to, -CORES_THREAD_LOAD);
}

TEST(thirty_two_threads_on_four_cores_take_eight_times_as_long) {
    struct cores *cores = new_cores(4);
    for (int thread = 0; thread < 32; thread++) {
        run_thread(cores, 0, MS);
    }
    cores_advance(cores, MS, VTIME_NEVER);
    assert_int_equal(cores->at.time, 8 * MS);
    free(cores);
}

TEST(time_is_the_integral_of_the_load_whatever_the_order_of_reports) {
    enum { SPAN_US = 200 };
    for (uint64_t seed = 0; seed < 100; seed++) {
        uint64_t dice = seed << 32;
        int64_t count = 1 << roll(&dice, 3);
        struct cores *cores = new_cores((uint32_t)count);
        int64_t runnable[SPAN_US] = {0};
        for (int thread = 0; thread < 20; thread++) {
            int64_t from = roll(&dice, SPAN_US);
            int64_t to = from + roll(&dice, SPAN_US - from);
            run_thread(cores, from * US, to * US);
            while (from < to) {
                runnable[from++]++;
            }
        }
        vtime_t expected = 0;
        for (int at = 0; at < SPAN_US; at++) {
            expected += vtime_max(US, US * runnable[at] / count);
        }
        cores_advance(cores, SPAN_US * US, VTIME_NEVER);
        assert_int_equal(cores->at.time, expected);
        free(cores);
    }
}

TEST(the_work_for_a_deadline_is_the_least_that_reaches_it) {
    uint64_t dice = 2;
    for (int round = 0; round < 1000; round++) {
        struct cores_view view = {.capacity = (1 + roll(&dice, 4)) * CORES_THREAD_LOAD,
                                  .load = roll(&dice, INT64_C(20) * CORES_THREAD_LOAD)};
        vtime_t deadline = 1 + roll(&dice, MS);
        vtime_t work = cores_work_at(&view, deadline);
        assert_true(cores_time_at(&view, work) >= deadline);
        assert_true(cores_time_at(&view, work - 1) < deadline);
    }
}

TEST(a_full_pool_of_changes_loses_none) {
    struct cores *cores = new_cores(1);
    for (vtime_t at = 0; at < CORES_MAX_CHANGES; at++) {
        run_thread(cores, 10 * at + 1, 10 * at + 5);
    }
    cores_advance(cores, INT64_C(10) * CORES_MAX_CHANGES, VTIME_NEVER);
    assert_int_equal(cores->at.load, 0);
    free(cores);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thirty_two_threads_on_four_cores_take_eight_times_as_long),
        cmocka_unit_test(time_is_the_integral_of_the_load_whatever_the_order_of_reports),
        cmocka_unit_test(the_work_for_a_deadline_is_the_least_that_reaches_it),
        cmocka_unit_test(a_full_pool_of_changes_loses_none)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
