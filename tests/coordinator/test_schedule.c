#include "coordinator/schedule.h"
#include "tests/coordinator/unit.h"

#include <string.h>

enum { ACTORS = 6, KEY = 4096 };
static struct costs costs;
static struct schedule schedule;
static struct actor actors[ACTORS];
static struct actor *const a = &actors[0], *const b = &actors[1];
static int resumes[ACTORS];

static void resume(struct actor *actor) { resumes[actor - actors]++; }

static void start(uint32_t cores, int count) {
    costs = round_costs();
    memset(&schedule, 0, sizeof schedule);
    memset(resumes, 0, sizeof resumes);
    schedule_init(&schedule, cores, &costs, 0, resume);
    for (int index = 0; index < count; index++) {
        schedule_add(&schedule, &actors[index], 0);
    }
}

static void run_to(struct actor *actor, vtime_t clock) {
    schedule_publish(&schedule, actor, clock, 0);
    schedule_settle(&schedule, 0);
}

static void wait_for(struct actor *actor, enum wait_kind kind, vtime_t deadline) {
    struct wait wait = {.kind = kind, .key = KEY, .deadline = deadline, .parked = true};
    schedule_wait(&schedule, actor, &wait, 0);
    schedule_settle(&schedule, 0);
}

static struct wakeup wake_one(const struct actor *waker) {
    struct wakeup wakeup = {.key = KEY, .count = 1, .at = waker->clock};
    schedule_wake(&schedule, &wakeup);
    schedule_settle(&schedule, 0);
    return wakeup;
}

TEST(a_waiter_moves_to_the_wakers_time_plus_the_wake_up) {
    start(2, 2);
    run_to(a, MS);
    wait_for(a, WAIT_SIGNAL, VTIME_NEVER);
    run_to(b, 5 * MS);
    assert_int_equal(wake_one(b).cost_ns, 2 * US);
    assert_int_equal(a->clock, 5 * MS + 10 * US);
    assert_int_equal(a->waited_ns, 4 * MS + 10 * US);
    assert_int_equal(resumes[0], 0);
    run_to(b, 6 * MS);
    assert_int_equal(resumes[0], 1);
}

TEST(without_a_free_core_a_wake_up_is_a_switch) {
    start(1, 2);
    wait_for(a, WAIT_SIGNAL, VTIME_NEVER);
    run_to(b, 5 * MS);
    assert_int_equal(wake_one(b).cost_ns, 0);
    assert_int_equal(a->clock, 5 * MS + costs.switch_ns);
}

TEST(a_timer_fires_in_target_time_when_cores_are_shared) {
    start(1, 3);
    wait_for(a, WAIT_SIGNAL, 4 * MS);
    run_to(b, 3 * MS);
    run_to(&actors[2], 2 * MS - 1);
    assert_int_equal(a->state, ACTOR_BLOCKED);
    run_to(&actors[2], 2 * MS);
    assert_int_equal(a->outcome, OUTCOME_TIMED_OUT);
    assert_int_equal(a->waited_ns, 4 * MS);
}

TEST(with_nobody_runnable_time_passes_at_the_real_rate) {
    start(2, 1);
    wait_for(a, WAIT_SIGNAL, 4 * MS);
    schedule_settle(&schedule, 3 * MS);
    assert_int_equal(resumes[0], 0);
    schedule_settle(&schedule, 9 * MS);
    assert_int_equal(resumes[0], 1);
    assert_int_equal(a->clock, 4 * MS + 10 * US);
}

TEST(a_clock_stands_still_at_a_gate) {
    start(2, 2);
    wait_for(a, WAIT_GATE, VTIME_NEVER);
    run_to(b, 5 * MS);
    wake_one(b);
    assert_int_equal(a->state, ACTOR_RUNNING);
    assert_int_equal(a->clock, 0);
}

TEST(a_gates_holder_runs_ahead_rather_than_wait_for_those_outside) {
    start(2, 2);
    wait_for(a, WAIT_GATE, VTIME_NEVER);
    run_to(b, 5 * MS);
    schedule_hold(&schedule, b, 4 * MS);
    schedule_settle(&schedule, 0);
    assert_true(b->forced);
    assert_int_equal(schedule.breaks, 0);
}

TEST(a_deadlock_at_a_gate_is_broken_and_counted) {
    start(2, 2);
    wait_for(a, WAIT_GATE, VTIME_NEVER);
    wait_for(b, WAIT_SIGNAL, VTIME_NEVER);
    assert_int_equal(a->outcome, OUTCOME_BROKEN);
    assert_int_equal(schedule.breaks, 1);
}

TEST(a_wait_that_will_time_out_is_no_deadlock) {
    start(2, 2);
    wait_for(a, WAIT_GATE, VTIME_NEVER);
    wait_for(b, WAIT_SIGNAL, MS);
    assert_int_equal(schedule.breaks, 0);
}

TEST(leeway_is_earned_and_misorders_spend_it) {
    start(2, 1);
    schedule.host_cores = 2;
    assert_int_equal(schedule_leeway(&schedule, 0), 0);
    run_to(a, 25 * MS);
    assert_int_equal(schedule_leeway(&schedule, a->clock), SCHEDULE_SLACK_NS);
    schedule_misorder(&schedule, 400 * US);
    assert_int_equal(schedule_leeway(&schedule, a->clock), 0);
    run_to(a, 44 * MS);
    assert_int_equal(schedule_leeway(&schedule, a->clock), 0);
    run_to(a, 45 * MS);
    assert_int_equal(schedule_leeway(&schedule, a->clock), SCHEDULE_SLACK_NS);
    schedule_add(&schedule, b, a->clock);
    wait_for(b, WAIT_SIGNAL, 901 * MS);
    assert_int_equal(schedule_leeway(&schedule, 901 * MS), 0);
}

static void act_at_random(uint64_t *dice, struct actor *actor) {
    static const enum wait_kind kinds[] = {WAIT_SIGNAL, WAIT_LOCK, WAIT_HOST_LOCK, WAIT_GATE};
    run_to(actor, actor->clock + roll(dice, 300 * US));
    int64_t choice = roll(dice, 6);
    if (choice == 0) {
        vtime_t now = cores_time_at(&schedule.cores.at, actor->clock);
        enum wait_kind kind = kinds[roll(dice, 4)];
        wait_for(actor, kind, kind == WAIT_SIGNAL ? now + roll(dice, MS) : VTIME_NEVER);
    } else if (choice == 1) {
        schedule_hold(&schedule, actor, actor->clock);
        schedule_settle(&schedule, 0);
    } else {
        wake_one(actor);
    }
}

TEST(no_clock_goes_back_and_no_actor_is_held_while_none_runs) {
    for (uint64_t seed = 0; seed < 40; seed++) {
        uint64_t dice = seed << 32;
        start((uint32_t)(1 + roll(&dice, 8)), ACTORS);
        vtime_t clocks[ACTORS] = {0};
        vtime_t time = 0;
        for (int step = 0; step < 3000; step++) {
            struct actor *chosen = &actors[roll(&dice, ACTORS)];
            if (chosen->state == ACTOR_RUNNING) {
                act_at_random(&dice, chosen);
            }
            uint32_t running = 0;
            for (int index = 0; index < ACTORS; index++) {
                assert_true(actors[index].clock >= clocks[index]);
                clocks[index] = actors[index].clock;
                running += actors[index].state == ACTOR_RUNNING;
            }
            assert_int_equal(schedule.running, running);
            assert_true(running || !schedule.held.count);
            assert_true(schedule.cores.at.time >= time);
            time = schedule.cores.at.time;
        }
    }
}

/* As a process would leave it that died halfway through a call. */
static void wreck(uint64_t *dice) {
    struct heap *heaps[] = {&schedule.active, &schedule.stalled, &schedule.held, &schedule.timers};
    struct heap *heap = heaps[roll(dice, 4)];
    heap->nodes[roll(dice, ACTORS)] = NULL;
    heap->count = (uint32_t)roll(dice, ACTORS);
    schedule.running += (uint32_t)roll(dice, 3);
    schedule.cores.at.load += roll(dice, 3) * CORES_THREAD_LOAD;
    queues_bucket(&schedule.queues, KEY)->last = NULL;
    actors[roll(dice, ACTORS)].next = &actors[roll(dice, ACTORS)];
}

TEST(a_wrecked_schedule_is_rebuilt_from_its_actors) {
    uint64_t dice = 0;
    start(2, ACTORS);
    for (int step = 0; step < 2000; step++) {
        struct actor *chosen = &actors[roll(&dice, ACTORS)];
        if (chosen->state == ACTOR_RUNNING) {
            act_at_random(&dice, chosen);
        } else if (!schedule.running) {
            schedule_withdraw(&schedule, chosen, schedule.present);
        }
        const uint32_t counts[] = {schedule.running, schedule.held.count, schedule.timers.count,
                                   schedule.host_locked};
        vtime_t floor = schedule_floor(&schedule);
        wreck(&dice);
        schedule_clear(&schedule);
        int waiting = 0;
        int runnable = 0;
        for (struct actor *actor = actors; actor < actors + ACTORS; actor++) {
            schedule_restore(&schedule, actor);
            waiting += actor->state == ACTOR_BLOCKED || actor->state == ACTOR_STALLED;
            runnable += actor->state != ACTOR_BLOCKED;
        }
        const uint32_t rebuilt[] = {schedule.running, schedule.held.count, schedule.timers.count,
                                    schedule.host_locked};
        assert_memory_equal(rebuilt, counts, sizeof counts);
        assert_int_equal(schedule_floor(&schedule), floor);
        for (struct actor *actor = NULL; (actor = queues_next(&schedule.queues, KEY, actor));) {
            assert_true(waiting-- > 0);
        }
        assert_int_equal(waiting, 0);
        struct cores *cores = &schedule.cores;
        int64_t load = cores->at.load;
        for (uint32_t index = 0; index < cores->changes.count; index++) {
            load += CONTAINER_OF(cores->changes.nodes[index], struct load_change, node)->delta;
        }
        assert_int_equal(load, runnable * CORES_THREAD_LOAD);
    }
}

TEST(stepping_aside_resumes_the_held_and_leaves_the_blocked) {
    start(2, 3);
    wait_for(b, WAIT_SIGNAL, VTIME_NEVER);
    run_to(a, 5 * MS);
    schedule_hold(&schedule, a, a->clock);
    schedule_release_held(&schedule);
    assert_true(a->forced && a->state == ACTOR_RUNNING);
    assert_int_equal(resumes[0], 1);
    assert_int_equal(b->state, ACTOR_BLOCKED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_waiter_moves_to_the_wakers_time_plus_the_wake_up),
        cmocka_unit_test(without_a_free_core_a_wake_up_is_a_switch),
        cmocka_unit_test(a_timer_fires_in_target_time_when_cores_are_shared),
        cmocka_unit_test(with_nobody_runnable_time_passes_at_the_real_rate),
        cmocka_unit_test(a_clock_stands_still_at_a_gate),
        cmocka_unit_test(a_gates_holder_runs_ahead_rather_than_wait_for_those_outside),
        cmocka_unit_test(a_deadlock_at_a_gate_is_broken_and_counted),
        cmocka_unit_test(a_wait_that_will_time_out_is_no_deadlock),
        cmocka_unit_test(leeway_is_earned_and_misorders_spend_it),
        cmocka_unit_test(a_wrecked_schedule_is_rebuilt_from_its_actors),
        cmocka_unit_test(stepping_aside_resumes_the_held_and_leaves_the_blocked),
        cmocka_unit_test(no_clock_goes_back_and_no_actor_is_held_while_none_runs)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
