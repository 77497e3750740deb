/* Calls whose number and length are known. The argument chooses which. */
#include "tests/profile/spin.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

DISTINCT void rest(void) { SPIN(20 * MS); }
DISTINCT void step(void) { SPIN(MS); }
DISTINCT void tiny(void) { KEEP_FRAME(); }

DISTINCT void batch(void) {
    for (int i = 0; i < 40; i++) {
        step();
    }
}

static void call_tiny(UNUSED int id) {
    for (int i = 0; i < 5000; i++) {
        tiny();
    }
}

/* 80 ms: 60 steps, 40 of them in a batch, and a rest. */
static void steps(void) {
    batch();
    for (int i = 0; i < 20; i++) {
        step();
    }
    run_workers(2, call_tiny);
    rest();
}

/* NOLINTBEGIN(misc-no-recursion) */
DISTINCT void descend(int depth) {
    if (depth > 1) {
        descend(depth - 1);
    }
    if (depth % 100 == 0) {
        SPIN(2 * MS);
    }
    KEEP_FRAME();
}

DISTINCT bool is_odd(int number);
DISTINCT bool is_even(int number) { return number == 0 ? true : is_odd(number - 1); }
DISTINCT bool is_odd(int number) { return number == 0 ? false : is_even(number - 1); }
/* NOLINTEND(misc-no-recursion) */

DISTINCT void landing(void) { SPIN(40 * MS); }
DISTINCT void jumper(void) { landing(); }

DISTINCT void update(void) {
    OK(pthread_mutex_lock(&lock));
    SPIN(2 * MS);
    OK(pthread_mutex_unlock(&lock));
}

static void call_update(UNUSED int id) {
    for (int i = 0; i < 10; i++) {
        update();
    }
}

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "steps")) {
        steps();
    } else if (chosen(argv, "recursion")) {
        descend(2000);
        rest();
    } else if (chosen(argv, "tail")) {
        CHECK(is_even(2000));
        jumper();
        rest();
    } else {
        CHECK(chosen(argv, "contention"));
        run_workers(4, call_update);
    }
}
