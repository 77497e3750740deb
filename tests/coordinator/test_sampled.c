#include "tests/coordinator/unit.h"

enum { PERIOD_NS = 470587 };

static struct sampled sampled;
static vtime_t until_tick_ns;

/* Computes in code of the given scale, reading the clock only at ticks and at the end. */
static vtime_t compute(vtime_t span_ns, ratio_t scale, vtime_t *unread_ns) {
    vtime_t clock = 0;
    for (; span_ns >= until_tick_ns; until_tick_ns = PERIOD_NS) {
        span_ns -= until_tick_ns;
        sampled_judge(&sampled, scale, PERIOD_NS, *unread_ns + until_tick_ns);
        clock += sampled_apply(&sampled, *unread_ns + until_tick_ns);
        *unread_ns = 0;
    }
    until_tick_ns -= span_ns;
    *unread_ns += span_ns;
    return clock;
}

/* A stretch of warped code and then plain code. */
static vtime_t stretch(struct sampled_kind *kind, vtime_t warped_ns, vtime_t plain_ns) {
    vtime_t unread_ns = 0;
    sampled_begin(&sampled, kind);
    vtime_t clock = compute(warped_ns, RATIO_ONE / 4, &unread_ns);
    clock += compute(plain_ns, RATIO_ONE, &unread_ns);
    return clock + sampled_apply(&sampled, unread_ns);
}

TEST(stretches_of_any_length_add_up_to_their_warped_time) {
    uint64_t dice = 3;
    for (vtime_t size_ns = 3 * US; size_ns < 20 * MS; size_ns *= 4) {
        struct sampled_kind kind = {.mean = RATIO_ONE};
        sampled = (struct sampled){0};
        until_tick_ns = PERIOD_NS;
        vtime_t clock = 0;
        vtime_t due = 0;
        while (due < 2000 * MS) {
            vtime_t warped_ns = size_ns + roll(&dice, size_ns);
            clock += stretch(&kind, warped_ns, size_ns);
            due += warped_ns / 4 + size_ns;
        }
        assert_float_equal((double)clock, (double)due, 0.04 * (double)due);
    }
}

TEST(a_saving_inside_a_short_critical_section_stays_inside) {
    struct sampled_kind inside = {.mean = RATIO_ONE};
    struct sampled_kind outside = {.mean = RATIO_ONE};
    sampled = (struct sampled){0};
    until_tick_ns = PERIOD_NS;
    for (int round = 0; round < 5000; round++) {
        vtime_t held_ns = stretch(&inside, 2 * US, 0);
        assert_int_equal(stretch(&outside, 0, 3 * US), 3 * US);
        assert_true(round < 1000 || llabs(held_ns - 500) <= 2);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stretches_of_any_length_add_up_to_their_warped_time),
        cmocka_unit_test(a_saving_inside_a_short_critical_section_stays_inside)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
