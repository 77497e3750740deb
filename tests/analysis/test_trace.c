#include "tests/analysis/play.h"
#include "tools/analysis/usage.h"

#include <string.h>

static struct trace trace;
static struct supposition warp;
static struct question question;

static int forget(void **state) {
    trace_free(&trace);
    supposition_free(&warp);
    return play_forget(state);
}

#define TRACE_TEST(name) cmocka_unit_test_setup_teardown(name, play_begin, forget)

/* With half of a target's cost or all of a lock's contention removed; a null one is no warp. */
static void replay(unsigned cores, const char *target) {
    struct error error;
    trace_free(&trace);
    supposition_free(&warp);
    if (target) {
        assert_true(supposition_find(&warp, &play.script, target, &(struct effects){0}, &error));
        warp = supposition_removing(&warp, warp.kind == TARGET_LOCK ? 1 : 0.5);
    }
    question = (struct question){.warps = &warp,
                                 .warp_count = target != NULL,
                                 .cores = cores,
                                 .freedom = FREEDOM_LIKELY,
                                 .trace = &trace};
    replay_answer(&play.script, &question, 1);
}

static double spent_ms(uint32_t thread, enum activity activity) {
    vtime_t sum_ns = 0;
    for (size_t index = 1; index < trace.count; index++) {
        const struct stint *stint = &trace.stints[index];
        sum_ns +=
            stint->thread == thread && stint->activity == activity ? stint->to - stint->from : 0;
    }
    return (double)sum_ns / MS;
}

/* A null name is for waiting on the outside. */
static double critical_ms(const char *name) {
    double *sums = usage_of_critical_path(&play.script, &question);
    double sum_ns = name ? 0 : sums[play.recording.function_count + ACTIVITY_OUTSIDE];
    for (size_t index = 1; name && index < play.recording.function_count; index++) {
        sum_ns +=
            strcmp(play.recording.functions[index]->function.name, name) == 0 ? sums[index] : 0;
    }
    free(sums);
    return sum_ns / MS;
}

static struct lock_usage guard_usage(void) {
    struct lock_usage *locks = usage_of_locks(&play.script, &trace);
    struct lock_usage guard = locks[1];
    free(locks);
    return guard;
}

static void hold(uint32_t thread, const char *stack, vtime_t span_ns) {
    play_lock(thread, EVENT_ACQUIRE, 0);
    play_compute(thread, stack, span_ns);
    play_lock(thread, EVENT_RELEASE, 0);
}

TEST(the_critical_path_moves_to_the_second_bottleneck) {
    play_compute(1, "main/prepare", 100 * MS);
    play_spawn(1, 2);
    play_spawn(1, 3);
    play_compute(2, "worker/long", 500 * MS);
    play_sleep(3, "worker/read", 100 * MS);
    play_compute(3, "worker/short", 200 * MS);
    play_end(3);
    replay(4, NULL);
    assert_about(critical_ms("prepare"), 100);
    assert_about(critical_ms("long"), 500);
    assert_true(critical_ms("short") == 0 && critical_ms(NULL) == 0);
    assert_about(spent_ms(1, ACTIVITY_THREAD_WAIT), 500);
    assert_about(spent_ms(3, ACTIVITY_OUTSIDE), 100);
    replay(4, "fn:long");
    assert_about(spent_ms(2, ACTIVITY_COMPUTING), 250);
    assert_true(critical_ms("long") == 0);
    assert_about(critical_ms("short"), 200);
    assert_about(critical_ms(NULL), 100);
}

TEST(times_are_the_targets_when_threads_share_a_core) {
    play_spawn(1, 2);
    play_spawn(1, 3);
    play_compute(2, "worker/long", 500 * MS);
    play_compute(3, "worker/short", 200 * MS);
    play_end(3);
    replay(1, NULL);
    assert_about(spent_ms(3, ACTIVITY_COMPUTING), 400);
    assert_about(spent_ms(2, ACTIVITY_COMPUTING), 700);
}

TEST(a_warp_changes_the_shares_within_one_step) {
    for (int round = 0; round < 100; round++) {
        play_compute(1, "main/first", 3 * MS);
        play_compute(1, "main/second", 1 * MS);
    }
    play_end(1);
    replay(1, "fn:first");
    assert_about(critical_ms("first"), 150);
    assert_about(critical_ms("second"), 100);
}

TEST(the_critical_path_follows_a_lock_from_holder_to_holder) {
    play_spawn(1, 2);
    play_spawn(1, 3);
    hold(2, "worker/left", 300 * MS);
    hold(3, "worker/right", 200 * MS);
    play_end(3);
    replay(4, NULL);
    assert_about(critical_ms("left"), 300);
    assert_about(critical_ms("right"), 200);
    struct lock_usage guard = guard_usage();
    assert_true(guard.holds == 2 && guard.threads == 2);
    assert_about(guard.held_ns / MS, 500);
    assert_about(guard.waited_ns / MS, 300);
    replay(4, "lock:guard");
    assert_true(guard_usage().waited_ns == 0);
    assert_true(critical_ms("right") == 0);
}

TEST(many_short_waits_count_for_their_lock) {
    for (uint32_t thread = 2; thread <= 5; thread++) {
        play_spawn(1, thread);
    }
    for (int round = 0; round < 4 * 50; round++) {
        play_compute(2 + round % 4, "worker/insert", 1 * MS);
        play_short_holds(2 + round % 4, 100, 800 * US);
    }
    play_end(5);
    replay(8, NULL);
    struct lock_usage guard = guard_usage();
    assert_int_equal(guard.holds, 20000);
    assert_about(guard.held_ns / MS, 160);
    /* The holds alone take 160 ms, in which each thread computes for 50 and a little. */
    assert_true(guard.waited_ns / MS > 4 * 80 && guard.waited_ns / 1e9 < 4 * question.seconds);
}

TEST(a_line_counts_once_however_often_it_recurs) {
    play_compute(1, "main/walk/walk/leaf", 300 * MS);
    play_compute(1, "main/walk", 100 * MS);
    play_end(1);
    size_t count;
    struct line_usage *lines = usage_of_lines(&play.script, &count);
    double own_ns = 0;
    assert_true(count >= 3);
    for (size_t index = 0; index < count; index++) {
        own_ns += lines[index].own_ns;
        assert_true(lines[index].total_ns <= 401 * MS);
    }
    assert_about(own_ns / MS, 400);
    free(lines);
}

static void play_at_random(uint64_t dice, uint32_t last) {
    for (uint32_t thread = 2; thread <= last; thread++) {
        play_compute(1, "main", roll(&dice, MS));
        play_spawn(1, thread);
    }
    for (int move = 0; move < 200; move++) {
        uint32_t thread = 2 + (uint32_t)roll(&dice, last - 1);
        uint32_t other = 2 + (uint32_t)roll(&dice, last - 1);
        int64_t kind = roll(&dice, 5);
        play_compute(thread, "worker/task", MS + roll(&dice, 2 * MS));
        if (kind == 0) {
            hold(thread, "worker/held", roll(&dice, 3 * MS));
        } else if (kind == 1) {
            play_sleep(thread, "worker/read", roll(&dice, 2 * MS));
        } else if (kind == 2) {
            play_short_holds(thread, 20, roll(&dice, MS / 2));
        } else if (kind == 3 && other != thread) {
            play_wait(other, thread, play_event(thread, (struct event){.type = EVENT_WAKE}));
        }
    }
    play_end(last);
}

TEST(any_trace_is_gapless_and_its_critical_path_spans_it) {
    for (uint64_t seed = 0; seed < 40; seed++) {
        play_at_random(seed << 32, 2 + (uint32_t)(seed % 6));
        replay(1 + (unsigned)(seed % 4), seed % 2 ? "fn:task" : NULL);
        vtime_t reached = 0;
        for (size_t index = 1; index < trace.count; index++) {
            const struct stint *stint = &trace.stints[index];
            assert_true(stint->from <= stint->to && stint->to <= trace.end);
            assert_true(!stint->previous || trace.stints[stint->previous].to == stint->from);
            assert_true(stint->held_ns + stint->idle_ns <= stint->to - stint->from + 1);
            if (stint->critical_to > stint->critical_from) {
                assert_int_equal(stint->critical_from, reached);
                reached = stint->critical_to;
            }
        }
        assert_int_equal(reached, trace.end);
        double seconds = question.seconds;
        assert_float_equal((double)trace.end / 1e9, seconds, 1e-6);
        question.trace = NULL;
        replay_answer(&play.script, &question, 1);
        assert_true(question.seconds == seconds);
        forget(state);
        play_begin(state);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TRACE_TEST(the_critical_path_moves_to_the_second_bottleneck),
        TRACE_TEST(times_are_the_targets_when_threads_share_a_core),
        TRACE_TEST(a_warp_changes_the_shares_within_one_step),
        TRACE_TEST(the_critical_path_follows_a_lock_from_holder_to_holder),
        TRACE_TEST(many_short_waits_count_for_their_lock),
        TRACE_TEST(a_line_counts_once_however_often_it_recurs),
        TRACE_TEST(any_trace_is_gapless_and_its_critical_path_spans_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
