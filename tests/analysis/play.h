/* Writes the recording of an imaginary program, with scripted clocks and a sample every
 * millisecond. Thread 1 is there from the start. A stack is written "main/worker/parse". */
#ifndef TESTS_ANALYSIS_PLAY_H
#define TESTS_ANALYSIS_PLAY_H

#include "tests/coordinator/unit.h"
#include "tools/analysis/ranking.h"
#include "tools/analysis/writer.h"

enum { PLAY_THREADS = 20, PLAY_FUNCTIONS = 32, PLAY_LOCK = 100 };

struct play {
    struct writer *writer;
    uint64_t events;
    vtime_t at[PLAY_THREADS];
    vtime_t clock[PLAY_THREADS];
    uint64_t holding[PLAY_THREADS];
    uint64_t exits[PLAY_THREADS];
    struct function functions[PLAY_FUNCTIONS];
    char names[PLAY_FUNCTIONS][16];
    struct recording recording;
    struct script script;
};

extern struct play play;

/* cmocka's set-up and tear-down. */
int play_begin(void **state);
int play_forget(void **state);
#define PLAY_TEST(name) cmocka_unit_test_setup_teardown(name, play_begin, play_forget)

uint32_t play_stack(const char *stack);
uint64_t play_event(uint32_t thread, struct event event);
void play_compute(uint32_t thread, const char *stack, vtime_t span_ns);
void play_spawn(uint32_t creator, uint32_t thread);
void play_exit(uint32_t thread);
void play_join(uint32_t joiner, uint32_t thread);
void play_sleep(uint32_t thread, const char *stack, vtime_t span_ns);

/* The thread is woken by event `cause`, which `waker` has just written. */
void play_wait(uint32_t thread, uint32_t waker, uint64_t cause);

/* The one lock, named "guard". */
uint64_t play_lock(uint32_t thread, enum event_type type, uint8_t flags);
void play_short_holds(uint32_t thread, uint32_t count, vtime_t held_ns);

/* Thread 1 joins threads 2 to `last`, which exit, and ends the process. Then builds the script. */
void play_end(uint32_t last);

/* With `target` running `times` faster, or uncontended if that is zero; a null one is no warp. */
double play_ms(unsigned cores, enum freedom freedom, const char *target, double times);

/* Within 2%, which leaves room for wake-ups. */
#define assert_about(actual, expected) assert_float_equal(actual, expected, 0.02 * (expected))

#endif
