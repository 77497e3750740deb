/* A function that is on the stack up to 150 times at once takes 150 ms of 200. */
#include "tests/profile/spin.h"

DISTINCT static void descend(int depth) { /* NOLINT(misc-no-recursion) */
    SPIN(MS);
    if (depth > 1) {
        descend(depth - 1);
    }
    KEEP_FRAME();
}

DISTINCT static void rest(void) { SPIN(50 * MS); }

int main(void) {
    descend(150);
    rest();
}
