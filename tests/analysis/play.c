#include "tests/analysis/play.h"

#include <stdio.h>
#include <string.h>

struct play play;

int play_begin(void **state) {
    (void)state;
    struct costs costs = round_costs();
    play = (struct play){.writer = writer_new(-1)};
    writer_machine(play.writer, 2, 2, false, &costs);
    writer_argument(play.writer, "./app");
    writer_lock_name(play.writer, &(struct lock_name){"guard", "app.c", 7});
    play_event(1, (struct event){.type = EVENT_START});
    return 0;
}

int play_forget(void **state) {
    (void)state;
    script_free(&play.script);
    recording_free(&play.recording);
    writer_free(play.writer);
    return 0;
}

static uint32_t function_named(const char *name, size_t length) {
    size_t index = 0;
    while (*play.names[index] &&
           (strlen(play.names[index]) != length || strncmp(play.names[index], name, length) != 0)) {
        index++;
    }
    char *own = play.names[index];
    snprintf(own, sizeof play.names[index], "%.*s", (int)length, name);
    play.functions[index] = (struct function){.name = own,
                                              .signature = own,
                                              .symbol = own,
                                              .spelling = own,
                                              .module = "app",
                                              .file = "app.c"};
    return writer_function(play.writer, &play.functions[index], DETAIL_LINES);
}

uint32_t play_stack(const char *stack) {
    uint32_t node = 0;
    for (size_t length; (length = strcspn(stack, "/")); stack += length + (stack[length] == '/')) {
        uint32_t function = function_named(stack, length);
        node = writer_node(play.writer, node, function, "app.c", 10 * function, false);
    }
    return node;
}

uint64_t play_event(uint32_t thread, struct event event) {
    event.thread = thread;
    event.at = play.at[thread];
    event.real_ns = event.clock = play.clock[thread];
    writer_event(play.writer, &event);
    return ++play.events;
}

void play_compute(uint32_t thread, const char *stack, vtime_t span_ns) {
    const vtime_t period_ns = 997 * US;
    while (span_ns > 0) {
        vtime_t step_ns = vtime_min(span_ns, period_ns - play.at[thread] % period_ns);
        play.at[thread] += step_ns;
        play.clock[thread] += step_ns;
        span_ns -= step_ns;
        if (play.at[thread] % period_ns == 0) {
            play_event(thread, (struct event){.type = EVENT_SAMPLE,
                                              .label = play_stack(stack),
                                              .key = play.holding[thread],
                                              .amount = period_ns});
        }
    }
}

void play_spawn(uint32_t creator, uint32_t thread) {
    uint64_t cause = play_event(creator, (struct event){.type = EVENT_CREATE, .key = 99});
    play.clock[thread] = play.clock[creator];
    play_event(thread, (struct event){.type = EVENT_START, .cause = cause});
}

void play_exit(uint32_t thread) {
    if (!play.exits[thread]) {
        play.exits[thread] = play_event(thread, (struct event){.type = EVENT_WAKE});
        play_event(thread, (struct event){.type = EVENT_EXIT, .key = thread});
    }
}

void play_wait(uint32_t thread, uint32_t waker, uint64_t cause) {
    vtime_t waited_ns = play.clock[waker] - play.clock[thread];
    if (waited_ns > 0) {
        play.clock[thread] += waited_ns;
        play_event(thread,
                   (struct event){.type = EVENT_WAITED, .amount = waited_ns, .cause = cause});
    }
}

void play_join(uint32_t joiner, uint32_t thread) {
    play_exit(thread);
    play_wait(joiner, thread, play.exits[thread]);
    play_event(joiner, (struct event){.type = EVENT_JOINED, .key = thread});
}

void play_sleep(uint32_t thread, const char *stack, vtime_t span_ns) {
    play.clock[thread] += span_ns;
    play_event(thread, (struct event){.type = EVENT_WAITED,
                                      .flags = EVENT_TIMED_OUT,
                                      .label = play_stack(stack),
                                      .amount = span_ns});
}

uint64_t play_lock(uint32_t thread, enum event_type type, uint8_t flags) {
    play.holding[thread] = type == EVENT_ACQUIRE ? PLAY_LOCK : 0;
    return play_event(thread,
                      (struct event){.type = type, .flags = flags, .key = PLAY_LOCK, .label = 1});
}

void play_short_holds(uint32_t thread, uint32_t count, vtime_t held_ns) {
    play_event(
        thread,
        (struct event){
            .type = EVENT_HOLDS, .key = PLAY_LOCK, .label = 1, .count = count, .amount = held_ns});
}

void play_end(uint32_t last) {
    for (uint32_t thread = 2; thread <= last; thread++) {
        play_join(1, thread);
    }
    play_event(1, (struct event){.type = EVENT_FINISH});
    writer_end(play.writer, play.clock[1], 0, 0);
    size_t size;
    const void *bytes = writer_bytes(play.writer, &size);
    struct error error;
    assert_true(recording_parse(&play.recording, bytes, size, "it", &error));
    script_build(&play.script, &play.recording);
}

double play_ms(unsigned cores, enum freedom freedom, const char *target, double times) {
    struct effects effects = {.ordering_chance = RATIO_ONE, .limit = 1};
    if (times > 0) {
        effects = (struct effects){.temporal_chance = RATIO_ONE,
                                   .cost_scale = (ratio_t)(RATIO_ONE / times)};
    }
    struct supposition warp = {0};
    struct error error;
    if (target && !supposition_find(&warp, &play.script, target, &effects, &error)) {
        fail_msg("%s", error.text);
    }
    struct question question = {
        .warps = &warp, .warp_count = target != NULL, .cores = cores, .freedom = freedom};
    replay_answer(&play.script, &question, 1);
    supposition_free(&warp);
    assert_int_equal(question.breaks, 0);
    return question.seconds * 1e3;
}
