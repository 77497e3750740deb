#include "tests/analysis/play.h"

static double likely_ms(const char *target, double times) {
    return play_ms(16, FREEDOM_LIKELY, target, times);
}

static void spawn_up_to(uint32_t last) {
    for (uint32_t thread = 2; thread <= last; thread++) {
        play_spawn(1, thread);
    }
}

TEST(a_gain_ends_at_the_second_bottleneck_and_cores_are_shared) {
    spawn_up_to(3);
    play_compute(2, "worker/long", 500 * MS);
    play_compute(3, "worker/short", 300 * MS);
    play_end(3);
    assert_about(likely_ms(NULL, 0), 500);
    assert_about(likely_ms("fn:short", 4), 500);
    assert_about(likely_ms("fn:long", 4), 300);
    assert_about(likely_ms("fn:long", 0.5), 1000);
    assert_about(play_ms(1, FREEDOM_LIKELY, "fn:short", 3), 600);
}

TEST(equal_threads_in_different_code_are_no_crew) {
    spawn_up_to(3);
    play_compute(2, "worker/left/helper", 400 * MS);
    play_compute(3, "worker/right/helper", 400 * MS);
    play_end(3);
    assert_about(likely_ms("fn:helper/from:left", 4), 400);
    assert_int_equal(play.script.crew_count, 0);
    assert_about(likely_ms("fn:helper", 4), 100);
}

TEST(a_thread_that_stops_just_after_another_widens_the_bounds) {
    spawn_up_to(3);
    play_compute(2, "critical", 400 * MS);
    play_compute(3, "background", 401 * MS);
    play_end(3);
    assert_about(likely_ms("fn:critical", 2), 401);
    assert_about(play_ms(2, FREEDOM_MOST, "fn:critical", 2), 200);
    assert_about(play_ms(2, FREEDOM_MOST, "fn:background", 2), 400);
}

TEST(threads_that_made_up_for_each_other_do_so_again) {
    spawn_up_to(3);
    play_compute(2, "worker/chore", 300 * MS);
    play_compute(2, "worker/task", 100 * MS);
    play_compute(3, "worker/task", 400 * MS);
    play_end(3);
    assert_about(likely_ms("fn:chore", 3), 300);
    assert_about(play_ms(2, FREEDOM_NONE, "fn:chore", 3), 400);
    assert_about(likely_ms("fn:task", 10), 300); /* the chore cannot be shared */
}

TEST(a_saving_stays_in_the_phase_where_it_fell) {
    spawn_up_to(3);
    for (int phase = 0; phase < 400; phase++) {
        play_compute(2, "a/inner", 230 * US);
        play_compute(2, "a/edge", phase % 2 ? 870 * US : 0);
        play_compute(3, "b/inner", 510 * US);
        play_event(2, (struct event){.type = EVENT_BARRIER, .key = 50, .count = 2});
        play_event(3, (struct event){.type = EVENT_BARRIER, .key = 50, .count = 2});
        play.clock[2] = play.clock[3] = vtime_max(play.clock[2], play.clock[3]);
    }
    play_end(3);
    assert_float_equal(likely_ms(NULL, 0), 200 * (1.1 + 0.51), 6);
    assert_float_equal(likely_ms("fn:edge", 1000), 400 * 0.51, 6);
}

static void hold_queue(uint32_t thread) {
    play_lock(thread, EVENT_ACQUIRE, EVENT_CONDITIONAL);
    play_lock(thread, EVENT_RELEASE, EVENT_CONDITIONAL);
}

TEST(a_consumer_that_never_waited_still_needs_its_items) {
    spawn_up_to(3);
    for (int item = 0; item < 100; item++) {
        play_compute(2, "produce", 2 * MS);
        hold_queue(2);
        hold_queue(3);
        play_compute(3, "consume", 5 * MS);
    }
    play_end(3);
    assert_about(likely_ms("fn:produce", 2), 501);
    assert_about(likely_ms("fn:consume", 5), 201);
}

static void start_pool(void) {
    spawn_up_to(3);
    for (uint32_t thread = 2; thread <= 3; thread++) {
        play_event(thread, (struct event){.type = EVENT_LOCK_USE,
                                          .key = PLAY_LOCK,
                                          .label = play_stack("worker/pop")});
    }
    hold_queue(2);
    play_compute(1, "main", US);
    play_wait(2, 1, play_event(1, (struct event){.type = EVENT_WAKE}));
}

TEST(a_thread_that_may_only_watch_a_pool_widens_the_bounds) {
    start_pool();
    for (int round = 0; round < 40; round++) {
        hold_queue(2);
        play_compute(2, "worker/task", 5 * MS);
        hold_queue(1);
        play_compute(1, "main/load", 5 * MS);
    }
    play_compute(1, "main/finish", 100 * MS);
    play_end(3);
    assert_about(likely_ms("fn:load", 5), 296);
    assert_about(play_ms(16, FREEDOM_MOST, "fn:load", 5), 200);
}

TEST(a_pools_tasks_go_to_whoever_is_free) {
    start_pool();
    for (int task = 0; task < 50; task++) {
        hold_queue(2);
        play_compute(2, "worker/heavy", 8 * MS);
        hold_queue(3);
        play_compute(3, "worker/light", 8 * MS);
    }
    play_end(3);
    assert_about(likely_ms(NULL, 0), 400);
    assert_about(likely_ms("fn:heavy", 4), 252);
    assert_about(play_ms(2, FREEDOM_NONE, "fn:heavy", 4), 400);
}

TEST(semaphores_and_pipes_carry_what_was_never_waited_for) {
    spawn_up_to(4);
    for (int item = 0; item < 100; item++) {
        play_compute(2, "first", 3 * MS);
        play_event(2, (struct event){.type = EVENT_POST, .key = 50});
        play_event(3, (struct event){.type = EVENT_TAKE, .key = 50});
        play_compute(3, "second", 4 * MS);
        play_event(3, (struct event){.type = EVENT_SEND, .key = 51});
        play_event(3, (struct event){.type = EVENT_SENT, .key = 51, .amount = 10});
        play_event(4, (struct event){.type = EVENT_RECEIVED, .key = 51, .amount = 10});
        play_compute(4, "third", item < 99 ? MS : 100 * MS);
    }
    play_end(4);
    assert_about(likely_ms(NULL, 0), 503);
    assert_about(likely_ms("fn:second", 4), 401);
}

TEST(a_full_pipe_holds_its_writer_back_for_no_set_time) {
    const struct event send = {.type = EVENT_SEND, .key = 51};
    const struct event sent = {.type = EVENT_SENT, .key = 51, .amount = 32768};
    spawn_up_to(3);
    for (int item = 0; item < 102; item++) {
        if (item < 100) {
            play_compute(2, "source", MS);
            play_event(2, send);
            play_event(2, (struct event){.type = EVENT_WAITED, .amount = item > 2 ? 3 * MS : 0});
            play_event(2, sent);
        }
        if (item >= 2) {
            play_event(3, (struct event){.type = EVENT_RECEIVED, .key = 51, .amount = 32768});
            play_compute(3, "filter", 4 * MS);
        }
    }
    play_end(3);
    assert_about(likely_ms(NULL, 0), 401);
    assert_about(likely_ms("fn:filter", 8), 101);
}

TEST(long_holds_queue_until_the_lock_is_sharded) {
    spawn_up_to(5);
    for (int round = 0; round < 100; round++) {
        uint32_t thread = 2 + round % 4;
        play_lock(thread, EVENT_ACQUIRE, 0);
        play_compute(thread, "update", 4 * MS);
        play_lock(thread, EVENT_RELEASE, 0);
    }
    play_end(5);
    assert_about(likely_ms(NULL, 0), 400);
    assert_about(likely_ms("lock:guard", 0), 100);
    assert_about(likely_ms("lock:guard", 2), 200);
}

TEST(millions_of_short_holds_are_replayed_in_part_and_still_collide) {
    spawn_up_to(9);
    for (int summary = 0; summary < 8 * 200; summary++) {
        play_compute(2 + summary % 8, "count", MS);
        play_short_holds(2 + summary % 8, 1000, 500 * US);
    }
    play_end(9);
    assert_true(replay_effort(&play.script) < 150000);
    assert_true(likely_ms(NULL, 0) > 800);                              /* the sum of the holds */
    assert_float_equal(likely_ms("lock:guard", 0), 200 + 200 * 0.1, 8); /* its line still moves */
    assert_about(play_ms(1, FREEDOM_LIKELY, NULL, 0), 1600);
}

TEST(a_poller_stops_when_the_work_does_but_a_sleeper_sleeps) {
    spawn_up_to(3);
    play_compute(2, "work", 395 * MS);
    play_exit(2);
    for (int poll = 0; poll < 40; poll++) {
        play_sleep(1, "main", 10 * MS);
        play_sleep(3, "fetch", 3 * MS);
    }
    play_end(3);
    assert_about(likely_ms("fn:work", 2), 198);
    assert_about(play_ms(2, FREEDOM_NONE, "fn:work", 2), 400);
    assert_about(likely_ms("fn:work", 10), 120);
    assert_about(likely_ms("io:fetch", 0.2), 600);
}

TEST(a_time_box_gives_the_gain_in_throughput) {
    spawn_up_to(2);
    play_sleep(1, "main", 500 * MS);
    play_compute(2, "serve", 501 * MS);
    play_end(2);
    assert_true(play.script.time_boxed);
    assert_about(likely_ms("fn:serve", 2), 250);
}

TEST(a_wait_in_the_kernel_follows_its_waker) {
    spawn_up_to(3);
    play_compute(2, "holder", 300 * MS);
    play_compute(2, "after", 10 * MS);
    play_compute(3, "early", 50 * MS);
    play.clock[3] = 300 * MS;
    play_compute(3, "late", 100 * MS);
    writer_event(play.writer, &(struct event){.type = EVENT_KERNEL_WAIT,
                                              .thread = 3,
                                              .count = 2,
                                              .real_ns = 300 * MS,
                                              .amount = 250 * MS});
    play_end(3);
    assert_about(likely_ms(NULL, 0), 400);
    assert_about(likely_ms("fn:holder", 3), 200);
}

TEST(loading_a_program_is_no_functions_time) {
    play.at[1] = play.clock[1] = 100 * MS;
    play_event(1, (struct event){.type = EVENT_WAKE});
    play_event(1, (struct event){.type = EVENT_START});
    play_compute(1, "main", 100 * MS);
    play_end(1);
    assert_about(likely_ms("fn:main", 2), 150);
}

TEST(bytes_that_nobody_saw_written_hide_no_later_write) {
    spawn_up_to(3);
    play_event(3, (struct event){.type = EVENT_RECEIVED, .key = 50, .amount = 1000});
    play_compute(2, "produce", 100 * MS);
    play_event(2, (struct event){.type = EVENT_SEND, .key = 50});
    play_event(2, (struct event){.type = EVENT_SENT, .key = 50, .amount = 1});
    play_compute(3, "prepare", 200 * MS);
    play_event(3, (struct event){.type = EVENT_RECEIVED, .key = 50, .amount = 1});
    play_compute(3, "consume", 100 * MS);
    play_end(3);
    assert_about(likely_ms("fn:prepare", 10), 200);
}

TEST(an_unseen_wait_stays_where_the_kernel_told_of_none) {
    spawn_up_to(2);
    play.clock[2] += 100 * MS;
    play_event(2, (struct event){.type = EVENT_WAITED, .flags = EVENT_UNSEEN, .amount = 100 * MS});
    play_compute(2, "work", 100 * MS);
    writer_event(
        play.writer,
        &(struct event){.type = EVENT_KERNEL_WAIT, .thread = 1, .real_ns = MS, .amount = US});
    play_end(2);
    assert_about(likely_ms(NULL, 0), 200);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        PLAY_TEST(a_gain_ends_at_the_second_bottleneck_and_cores_are_shared),
        PLAY_TEST(equal_threads_in_different_code_are_no_crew),
        PLAY_TEST(a_thread_that_stops_just_after_another_widens_the_bounds),
        PLAY_TEST(threads_that_made_up_for_each_other_do_so_again),
        PLAY_TEST(a_saving_stays_in_the_phase_where_it_fell),
        PLAY_TEST(a_consumer_that_never_waited_still_needs_its_items),
        PLAY_TEST(a_thread_that_may_only_watch_a_pool_widens_the_bounds),
        PLAY_TEST(a_pools_tasks_go_to_whoever_is_free),
        PLAY_TEST(semaphores_and_pipes_carry_what_was_never_waited_for),
        PLAY_TEST(a_full_pipe_holds_its_writer_back_for_no_set_time),
        PLAY_TEST(long_holds_queue_until_the_lock_is_sharded),
        PLAY_TEST(millions_of_short_holds_are_replayed_in_part_and_still_collide),
        PLAY_TEST(a_poller_stops_when_the_work_does_but_a_sleeper_sleeps),
        PLAY_TEST(a_time_box_gives_the_gain_in_throughput),
        PLAY_TEST(loading_a_program_is_no_functions_time),
        PLAY_TEST(bytes_that_nobody_saw_written_hide_no_later_write),
        PLAY_TEST(an_unseen_wait_stays_where_the_kernel_told_of_none),
        PLAY_TEST(a_wait_in_the_kernel_follows_its_waker)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
