#include "coordinator/timeline.h"
#include "tests/coordinator/unit.h"

#include <pthread.h>

enum { SLOTS = 4000, RACERS = 4, TAKEN_BY_EACH = 30000 };

static vtime_t at(int64_t slot) { return 1000 * MS + slot * TIMELINE_SLOT_NS; }

static int64_t first_slot(const bool *busy, int64_t slot, int64_t end, bool wanted) {
    while (slot < end && busy[slot] != wanted) {
        slot++;
    }
    return slot;
}

TEST(it_agrees_with_a_plain_array) {
    for (uint64_t seed = 0; seed < 50; seed++) {
        uint64_t dice = seed << 32;
        struct timeline *timeline = calloc(1, sizeof *timeline);
        bool busy[2 * SLOTS] = {0};
        for (int step = 0; step < 60; step++) {
            int64_t from = roll(&dice, SLOTS);
            int64_t length = 1 + roll(&dice, 60);
            assert_int_equal(timeline_next_free(timeline, at(from)),
                             at(first_slot(busy, from, sizeof busy, false)));
            assert_int_equal(timeline_next_busy(timeline, at(from), at(from + length)),
                             at(first_slot(busy, from, from + length, true)));
            bool reserves = roll(&dice, 2);
            if (reserves) {
                timeline_reserve(timeline, at(from), length * TIMELINE_SLOT_NS);
            } else {
                timeline_mark(timeline, at(from), at(from + length));
            }
            for (; length; from++) {
                length -= !reserves || !busy[from];
                busy[from] = true;
            }
        }
        free(timeline);
    }
}

TEST(a_booking_does_not_show_a_lap_later_and_an_old_one_spares_a_new) {
    struct timeline *timeline = calloc(1, sizeof *timeline);
    vtime_t later = at(0) + TIMELINE_SPAN_NS;
    timeline_mark(timeline, at(0), at(10));
    assert_int_equal(timeline_next_free(timeline, later), later);
    timeline_mark(timeline, later, at(5) + TIMELINE_SPAN_NS);
    timeline_mark(timeline, at(0), at(10));
    assert_int_equal(timeline_next_free(timeline, later), at(5) + TIMELINE_SPAN_NS);
    free(timeline);
}

TEST(a_hold_of_many_laps_leaves_its_end_booked) {
    struct timeline *timeline = calloc(1, sizeof *timeline);
    vtime_t end = at(7) + 1000 * (vtime_t)TIMELINE_SPAN_NS;
    timeline_mark(timeline, at(2), at(9));
    timeline_reserve(timeline, at(0), 1000 * (vtime_t)TIMELINE_SPAN_NS);
    assert_int_equal(timeline_next_free(timeline, end - MS), end);
    free(timeline);
}

static void *race(void *timeline) {
    for (uint64_t taken = 0; taken < TAKEN_BY_EACH; taken += 3) {
        timeline_take(timeline, taken, 3, true);
    }
    return NULL;
}

TEST(racing_threads_get_no_slot_twice) {
    struct timeline *timeline = calloc(1, sizeof *timeline);
    pthread_t threads[RACERS];
    for (size_t index = 0; index < RACERS; index++) {
        assert_int_equal(pthread_create(&threads[index], NULL, race, timeline), 0);
    }
    for (size_t index = 0; index < RACERS; index++) {
        pthread_join(threads[index], NULL);
    }
    assert_int_equal(timeline_take(timeline, 0, 1, false), RACERS * TAKEN_BY_EACH);
    free(timeline);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_a_plain_array),
        cmocka_unit_test(a_hold_of_many_laps_leaves_its_end_booked),
        cmocka_unit_test(racing_threads_get_no_slot_twice),
        cmocka_unit_test(a_booking_does_not_show_a_lap_later_and_an_old_one_spares_a_new)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
