/* One helper runs for 300 ms under a critical caller, and for 200 ms under one with time to spare.
 */
#include "tests/profile/spin.h"

DISTINCT static void helper(void) { SPIN(10 * MS); }

DISTINCT static void urgent(void) {
    for (int i = 0; i < 30; i++) {
        helper();
    }
}

DISTINCT static void background(void) {
    for (int i = 0; i < 20; i++) {
        helper();
    }
}

static void body(int id) {
    if (id == 0) {
        urgent();
    } else {
        background();
    }
}

int main(void) { run_workers(2, body); }
