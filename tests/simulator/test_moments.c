/* When samples are taken, and which threads are held meanwhile, on scripted clocks. */
#include "simulator/sampling/board.h"
#include "simulator/sampling/escort.h"
#include "simulator/sampling/strata.h"
#include "tests/cli/unit.h"

#include <stdlib.h>

enum { MS = 1000000, WANTED = 20 };

/* A sample is its own moment. Returns how many were taken. */
static size_t sample_run(struct strata *strata, int64_t length_ns) {
    size_t taken = 0;
    for (strata_plan(strata, 2 * MS); strata->due_ns < length_ns; strata_plan(strata, 2 * MS)) {
        strata_add(strata, (void *)(strata->due_ns + 1), strata->due_ns);
        taken++;
    }
    return taken;
}

TEST(a_run_of_any_length_is_covered_evenly_by_the_number_wanted) {
    for (int64_t length_ns = 50 * MS; length_ns < INT64_C(100000) * MS;
         length_ns += length_ns / 3) {
        struct strata strata = {.wanted = WANTED, .random = (uint64_t)length_ns};
        assert_in_range(sample_run(&strata, length_ns), WANTED, 8 * WANTED);
        assert_int_equal(strata.count, WANTED);
        int64_t from_ns = 0;
        for (const struct stratum *stratum = strata.items; stratum < strata.items + WANTED;
             stratum++) {
            assert_in_range((intptr_t)stratum->sample - 1, from_ns, from_ns + stratum->span_ns);
            assert_in_range(stratum->span_ns, length_ns / WANTED / 3, 2 * length_ns / WANTED);
            from_ns += stratum->span_ns;
        }
        free(strata.items);
    }
}

TEST(no_rhythm_and_no_phase_is_favoured) {
    enum { RUNS = 400, LENGTH_MS = 1000 };
    int64_t all = 0;
    int64_t early = 0;
    int64_t on_beat = 0;
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        struct strata strata = {.wanted = WANTED, .random = seed};
        sample_run(&strata, LENGTH_MS * MS);
        for (const struct stratum *stratum = strata.items; stratum < strata.items + WANTED;
             stratum++) {
            intptr_t moment_ms = (intptr_t)stratum->sample / MS;
            all += stratum->span_ns;
            early += moment_ms < LENGTH_MS / 100 ? stratum->span_ns : 0;
            on_beat += moment_ms % 2 ? stratum->span_ns : 0;
        }
        free(strata.items);
    }
    assert_in_range(10000 * early / all, 70, 130);
    assert_in_range(10000 * on_beat / all, 4800, 5200);
}

/* Returns the held threads, as bits. Each thread's id is its place from 1. */
static unsigned look(struct escort *escort, const int *cpu_ms, const int *waits, size_t count) {
    struct escorted *now = must_allocate(count, sizeof *now);
    unsigned held = 0;
    for (size_t index = 0; index < count; index++) {
        now[index] = (struct escorted){.id = (pid_t)index + 1,
                                       .runnable = cpu_ms[index] >= 0,
                                       .cpu_ns = (int64_t)cpu_ms[index] * MS,
                                       .waits = waits[index]};
    }
    escort_decide(escort, now, count, 2);
    for (size_t index = 0; index < count; index++) {
        held |= (unsigned)escort->threads[index].held << (escort->threads[index].id - 1);
    }
    return held;
}

TEST(leaders_are_held_while_the_rest_can_fill_the_host) {
    struct escort escort = {0};
    const int none[4] = {0};
    assert_int_equal(look(&escort, (int[]){900, 0, 0, 0}, none, 4), 0);
    assert_int_equal(look(&escort, (int[]){910, 3, 1, 1}, none, 4), 1);
    assert_int_equal(look(&escort, (int[]){910, 12, 14, 1}, none, 4), 2 | 4);
    assert_int_equal(look(&escort, (int[]){910, 12, 14, 10}, none, 4), 0);
    assert_int_equal(look(&escort, (int[]){930, 32, 14, 10}, (int[]){0, 1, 0, 0}, 4), 1);
    assert_int_equal(look(&escort, (int[]){930, -1, -1, 10}, none, 4), 0);
    free(escort.threads);
}

TEST(few_of_a_crowd_run_at_once_and_all_get_their_turn) {
    enum { CROWD = 1024, MOST = 2 * ESCORT_MOST_FOR_A_CORE };
    static struct escorted threads[CROWD];
    struct escort escort = {0};
    for (int round = 0; round < 4 * CROWD / MOST; round++) {
        struct escorted *now = must_allocate(CROWD, sizeof *now);
        size_t running = 0;
        for (size_t index = 0; index < CROWD; index++) {
            now[index] = threads[index];
            now[index].id = (pid_t)index + 1;
            now[index].runnable = true;
        }
        escort_decide(&escort, now, CROWD, 2);
        for (const struct escorted *thread = now; thread < now + CROWD; thread++) {
            threads[thread->id - 1].held = thread->held;
            threads[thread->id - 1].cpu_ns += thread->held ? 0 : 2 * MS;
            running += !thread->held;
        }
        assert_int_equal(running, MOST);
    }
    for (size_t index = 0; index < CROWD; index++) {
        assert_in_range(threads[index].cpu_ns, 8 * MS - ESCORT_SLACK_NS, 8 * MS + ESCORT_SLACK_NS);
    }
    free(escort.threads);
}

TEST(progress_is_known_between_readings) {
    struct board board = {0};
    struct error error;
    assert_true(board_open(&board, NULL, false, &error));
    for (int64_t now_ns = MS; now_ns <= INT64_C(100000) * MS; now_ns += MS) {
        board.shared->stripes[now_ns / MS % SAMPLED_STRIPES].units += now_ns <= 10 * MS ? 100 : 2;
        board_read(&board, now_ns);
    }
    assert_int_equal(board_units_at(&board, 5 * MS / 2), 250);
    assert_in_range(board_units_at(&board, INT64_C(90010) * MS), 180999, 181000);
    assert_int_equal(board_units_at(&board, INT64_MAX), 1000 + 2 * 99990);
    assert_in_range(board.count, 1, 60000);
    board_free(&board);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_of_any_length_is_covered_evenly_by_the_number_wanted),
        cmocka_unit_test(no_rhythm_and_no_phase_is_favoured),
        cmocka_unit_test(leaders_are_held_while_the_rest_can_fill_the_host),
        cmocka_unit_test(few_of_a_crowd_run_at_once_and_all_get_their_turn),
        cmocka_unit_test(progress_is_known_between_readings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
