#include "tests/analysis/play.h"

#include <string.h>

static struct ranking ranking;

static const struct candidate *listed(const char *target) {
    for (size_t index = 0; index < ranking.listed; index++) {
        if (strcmp(ranking.candidates.items[index].target, target) == 0) {
            return &ranking.candidates.items[index];
        }
    }
    return NULL;
}

TEST(the_serial_stretch_beats_the_hot_decoy_and_wrappers_are_left_out) {
    for (uint32_t thread = 2; thread <= 9; thread++) {
        play_spawn(1, thread);
        play_compute(thread, "worker/decoy", 100 * MS);
    }
    play_compute(1, "main/wrap/parse", 400 * MS);
    play_end(9);
    ranking_make(&ranking, &play.script, 16);
    const struct candidate *best = &ranking.candidates.items[0];
    assert_string_equal(best->target, "fn:parse");
    assert_about(best->speedup, 2);
    assert_about(best->curve[CANDIDATE_POINTS - 1], 4);
    assert_about(listed("fn:decoy")->speedup, 1);
    assert_null(listed("fn:main"));
    assert_null(listed("fn:wrap"));
    assert_null(listed("fn:worker"));
    assert_int_equal(ranking.cap, CAP_SERIAL);
    assert_ptr_equal(ranking.capping, best);
    ranking_free(&ranking);
}

TEST(a_helper_is_told_apart_by_the_first_callers_that_differ) {
    play_spawn(1, 2);
    play_compute(1, "main/critical/wrap/helper", 500 * MS);
    play_compute(2, "idle/wrap/helper", 200 * MS);
    play_end(2);
    ranking_make(&ranking, &play.script, 2);
    assert_string_equal(ranking.candidates.items[0].target, "fn:helper/from:critical");
    assert_about(listed("fn:helper/from:idle")->speedup, 1);
    ranking_free(&ranking);
}

TEST(changes_that_gain_only_together_are_combined) {
    static const char *const stacks[] = {"one", "two", "three"};
    for (uint32_t thread = 2; thread <= 4; thread++) {
        play_spawn(1, thread);
        play_compute(thread, stacks[thread - 2], 300 * MS);
    }
    play_end(4);
    ranking_make(&ranking, &play.script, 3);
    assert_about(ranking.candidates.items[0].speedup, 1);
    assert_int_equal(ranking.combined, 3);
    assert_about(ranking.combined_speedup, 2);
    assert_int_equal(ranking.scaling[2].cores, 3);
    assert_int_equal(ranking.cap, CAP_THREADS);
    ranking_free(&ranking);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        PLAY_TEST(the_serial_stretch_beats_the_hot_decoy_and_wrappers_are_left_out),
        PLAY_TEST(a_helper_is_told_apart_by_the_first_callers_that_differ),
        PLAY_TEST(changes_that_gain_only_together_are_combined)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
