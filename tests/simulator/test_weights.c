/* What each sample stands for, on made-up results. */
#include "tests/cli/unit.h"
#include "tools/sim/estimate.h"

enum { STEADY = 9, INSTRUCTIONS = 100000 };

struct made_up {
    struct collection collection;
    struct variant variants[2];
    struct campaign campaign;
};

/* Its stretch took a second and had `counted` units. Each variant passes so many in its cycles. */
static void add(struct made_up *made, int counted, int units, int before, int after) {
    json_array_append_new(made->campaign.samples,
                          json_pack("{si si s[{si si s[i]} {si si s[i]}]}", "point",
                                    (int)json_array_size(made->collection.points), "threads", 4,
                                    "variants", "units", units, "cycles", before, "scope",
                                    INSTRUCTIONS, "units", units, "cycles", after, "scope",
                                    INSTRUCTIONS));
    json_array_append_new(made->collection.points,
                          json_pack("{sf si}", "cpu_seconds", 1.0, "units", counted));
}

/* Of steady work that gets four times as fast, and one more stretch that does not. */
static double speedup_with(int counted, int units) {
    struct made_up made = {.collection = {.index = json_object(), .points = json_array()},
                           .variants = {{.machine.megahertz = 1000}, {.machine.megahertz = 1000}}};
    made.campaign = (struct campaign){.collection = &made.collection,
                                      .variants = made.variants,
                                      .variant_count = 2,
                                      .samples = json_array()};
    for (int index = 0; index < STEADY; index++) {
        add(&made, 1000, 100, 400, 100);
    }
    add(&made, counted, units, 400, 400);
    struct survey survey = survey_of(&made.campaign);
    double speedup = survey_speedup(&survey, 0, 1, false).value;
    assert_int_equal(survey_yardstick(&survey), YARDSTICK_PROGRESS);
    survey_free(&survey);
    json_decref(made.campaign.samples);
    json_decref(made.collection.points);
    json_decref(made.collection.index);
    return speedup;
}

/* The steady stretches come to 36,000 cycles, and then to 9,000. */
static void assert_stands_for(double speedup, double cycles) {
    assert_float_equal(speedup, (36000 + cycles) / (9000 + cycles), 1e-4);
}

TEST(a_stretch_stands_for_its_units_whatever_its_time) {
    assert_stands_for(speedup_with(5000, 100), 20000);
}

TEST(one_without_progress_stands_for_its_time) { assert_stands_for(speedup_with(0, 0), 4000); }

TEST(one_with_little_stands_for_the_less_of_the_two) {
    assert_stands_for(speedup_with(4, 2), 800);
    assert_stands_for(speedup_with(1000, 2), 4000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stretch_stands_for_its_units_whatever_its_time),
        cmocka_unit_test(one_without_progress_stands_for_its_time),
        cmocka_unit_test(one_with_little_stands_for_the_less_of_the_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
