#include "tests/coordinator/unit.h"

static struct region_stack stack;
static struct region_totals outside, first, second;

static int start(void **state) {
    (void)state;
    outside = first = second = (struct region_totals){0};
    region_stack_init(&stack, 0, 1, &outside, RATIO_ONE);
    return 0;
}

static enum region_entry begin(struct effects effects, struct region_totals *totals) {
    return region_begin(&stack, &(struct region){effects, RATIO_ONE}, totals, 0);
}

static struct effects faster(int times) {
    return (struct effects){.temporal_chance = RATIO_ONE, .cost_scale = RATIO_ONE / times};
}

TEST(nested_warps_multiply_and_recursion_does_not) {
    begin(faster(2), &first);
    begin(faster(2), &first);
    region_compute(&stack, 800);
    begin(faster(4), &second);
    region_compute(&stack, 800);
    region_close(&stack, stack.top);
    region_close(&stack, stack.top);
    region_compute(&stack, 800);
    assert_int_equal(stack.clock, 400 + 100 + 800);
    assert_int_equal(first.entries, 2);
    assert_int_equal(first.busy_ns, 500);
    assert_int_equal(first.host_ns, 800);
}

TEST(a_fixed_cost_replaces_the_computing) {
    begin((struct effects){.temporal_chance = RATIO_ONE, .fixed_ns = 200}, &first);
    region_compute(&stack, MS);
    assert_int_equal(stack.clock, 200);
}

TEST(a_chance_warps_that_share_of_entries) {
    for (int entry = 0; entry < 8000; entry++) {
        begin((struct effects){.temporal_chance = RATIO_ONE / 8 * 7}, &first);
        region_compute(&stack, 1);
        region_close(&stack, stack.top);
    }
    assert_in_range(first.warped_entries, 6900, 7100);
    assert_int_equal(stack.clock, 8000 - first.warped_entries);
}

TEST(a_thread_never_waits_at_a_gate_that_it_holds) {
    struct effects gated = {.ordering_chance = RATIO_ONE, .limit = 1, .gate = 3};
    assert_int_equal(begin(gated, &first), REGION_AT_GATE);
    assert_int_equal(begin(gated, &second), REGION_ENTERED);
}

TEST(a_locality_warp_takes_coherence_off_all_that_it_nests) {
    struct region shared = {.coherence_scale = 3 * RATIO_ONE};
    region_begin(&stack, &shared, &second, 0);
    region_compute(&stack, 100);
    region_close(&stack, stack.top);
    begin((struct effects){.locality_chance = RATIO_ONE}, &first);
    region_begin(&stack, &shared, &second, 0);
    region_compute(&stack, 100);
    assert_int_equal(stack.clock, 300 + 100);
}

TEST(nesting_past_the_limit_is_refused) {
    static struct region_totals many[REGION_MAX_DEPTH];
    for (int depth = 0; depth < REGION_MAX_DEPTH; depth++) {
        assert_int_equal(begin(faster(1), &many[depth]), REGION_ENTERED);
    }
    assert_int_equal(begin(faster(1), &first), REGION_TOO_DEEP);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(nested_warps_multiply_and_recursion_does_not, start),
        cmocka_unit_test_setup(a_fixed_cost_replaces_the_computing, start),
        cmocka_unit_test_setup(a_chance_warps_that_share_of_entries, start),
        cmocka_unit_test_setup(a_thread_never_waits_at_a_gate_that_it_holds, start),
        cmocka_unit_test_setup(a_locality_warp_takes_coherence_off_all_that_it_nests, start),
        cmocka_unit_test_setup(nesting_past_the_limit_is_refused, start)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
