/* With second.c: inlining, static functions and variables of one name, and clones. */
#include "shared.h"

#include <stdlib.h>

static volatile long counter[2];
volatile long table_lock[5];

INLINED void middle(void) {
    in_header(); /* middle calls */
    counter[0]++;
}

static APART void helper(void) { /* first helper */
    middle();                    /* helper calls */
    /* nothing here */
    counter[1]++;
}

static APART __attribute__((cold)) void complain(long value) {
    counter[0] = value;
    STOP();
}

/* gcc keeps only a clone of this, and moves its unlikely branch away. */
static APART long cloned(long value, long step) {
    if (__builtin_expect(value > 0, 0)) {
        complain(value);
        complain(step + counter[1]);
    }
    return value * step + counter[0];
}

EXPORTED void first_entry(void) {
    static volatile long guard[3];
    guard[0]++;
    helper(); /* entry calls */
    copied();
    STAY();
}

int main(int count, char **arguments) {
    first_entry(); /* main calls */
    second_entry();
    table_lock[0] = cloned(count, 7) + cloned(-count, 7);
    return arguments[1] ? atoi(arguments[1]) : 0;
}
