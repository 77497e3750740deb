#include "coordinator/lock.h"
#include "tests/coordinator/unit.h"

#include <string.h>

enum { KEY = 4096 };
static struct costs costs;
static struct lock_table table;

static int start(void **state) {
    (void)state;
    costs = round_costs();
    memset(&table, 0, sizeof table);
    table.costs = &costs;
    return 0;
}

static struct lock_hold hold_of(uint32_t thread, vtime_t from, vtime_t length) {
    return (struct lock_hold){
        .thread = thread, .from = from, .to = from + length, .rival_share = RATIO_ONE};
}

static struct lock_charge book(struct lock_hold hold) {
    return lock_book(&table, lock_find(&table, KEY), &hold);
}

/* Threads that think and then hold the lock, each running up to half the slack ahead in its turn.
 * Returns the latest clock. */
static vtime_t crowd(uint32_t threads, int holds, vtime_t think_ns, struct lock_hold model,
                     int *collisions) {
    vtime_t clocks[16];
    int left[16];
    vtime_t latest = 0;
    for (uint32_t thread = 0; thread < threads; thread++) {
        clocks[thread] = MS + thread * (think_ns + model.to) / threads;
        left[thread] = holds;
    }
    for (vtime_t horizon = MS; latest + 2 * MS > horizon; horizon += MS / 2) {
        for (uint32_t thread = 0; thread < threads; thread++) {
            for (; left[thread] && clocks[thread] < horizon + 1; left[thread]--) {
                struct lock_hold hold = model;
                hold.thread = thread + 1;
                hold.from = clocks[thread] + think_ns;
                hold.to = hold.from + model.to;
                struct lock_charge charge = book(hold);
                clocks[thread] = hold.to + charge.busy_ns + charge.idle_ns;
                *collisions += charge.collided;
            }
            latest = vtime_max(latest, clocks[thread]);
        }
    }
    return latest - MS;
}

TEST(a_hold_that_meets_another_waits_for_it_and_for_the_wake_up) {
    book(hold_of(1, MS, 50 * US));
    struct lock_charge charge = book(hold_of(2, MS + 20 * US, US));
    assert_int_equal(charge.idle_ns, 30 * US + 10 * US);
    assert_int_equal(charge.busy_ns, costs.syscall_ns);
}

TEST(a_hold_booked_late_is_not_moved_to_the_last_release) {
    book(hold_of(1, 2 * MS, US));
    assert_false(book(hold_of(2, MS, US)).collided);
}

TEST(readers_do_not_wait_for_readers) {
    struct lock_hold hold = hold_of(1, MS, 50 * US);
    hold.shared = true;
    book(hold);
    hold.thread = 2;
    assert_false(book(hold).collided);
    assert_true(book(hold_of(3, MS + US, US)).collided);
}

TEST(a_saturated_lock_takes_the_sum_of_its_holds) {
    int collisions = 0;
    struct lock_hold model = hold_of(0, 0, 4 * US);
    model.spins = true;
    assert_in_range(crowd(8, 2000, US, model, &collisions), 62 * MS, 70 * MS);
}

TEST(threads_in_step_stay_in_step) {
    int collisions = 0;
    vtime_t span = crowd(2, 20000, 3 * US, hold_of(0, 0, US), &collisions);
    assert_in_range(span, 80 * MS, 81 * MS);
    assert_in_range(collisions, 0, 50);
}

TEST(no_contention_leaves_only_the_threads_own_time) {
    int collisions = 0;
    struct lock_hold model = hold_of(0, 0, 4 * US);
    model.limit = 1;
    assert_in_range(crowd(8, 2000, US, model, &collisions), 10 * MS, 10 * MS + 5 * US);
    assert_int_equal(collisions, 0);
}

TEST(on_one_core_nobody_collides) {
    int collisions = 0;
    struct lock_hold model = hold_of(0, 0, 4 * US);
    model.rival_share = 0;
    crowd(4, 100, US, model, &collisions);
    assert_int_equal(collisions, 0);
}

TEST(a_reused_address_starts_afresh) {
    book(hold_of(1, MS, 50 * US));
    lock_forget(&table, KEY);
    assert_false(book(hold_of(2, MS + US, US)).collided);
}

TEST(wake_up_costs_are_interpolated_and_clamped) {
    costs.wake[1].latency_ns = 20 * US;
    assert_int_equal(costs_wake(&costs, 0).latency_ns, 10 * US);
    assert_int_equal(costs_wake(&costs, 150).latency_ns, 15 * US);
    assert_int_equal(costs_wake(&costs, VTIME_NEVER).latency_ns, 10 * US);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_hold_that_meets_another_waits_for_it_and_for_the_wake_up, start),
        cmocka_unit_test_setup(a_hold_booked_late_is_not_moved_to_the_last_release, start),
        cmocka_unit_test_setup(readers_do_not_wait_for_readers, start),
        cmocka_unit_test_setup(a_saturated_lock_takes_the_sum_of_its_holds, start),
        cmocka_unit_test_setup(threads_in_step_stay_in_step, start),
        cmocka_unit_test_setup(no_contention_leaves_only_the_threads_own_time, start),
        cmocka_unit_test_setup(on_one_core_nobody_collides, start),
        cmocka_unit_test_setup(a_reused_address_starts_afresh, start),
        cmocka_unit_test_setup(wake_up_costs_are_interpolated_and_clamped, start)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
