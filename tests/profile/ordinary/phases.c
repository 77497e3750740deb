/* In each of 24 phases one thread of three, in turn, keeps the others waiting at a barrier. */
#include "tests/profile/spin.h"

static pthread_barrier_t barrier;

DISTINCT static void straggler(void) { SPIN(9 * MS); }
DISTINCT static void regular(void) { SPIN(6 * MS); }

static void body(int id) {
    for (int phase = 0; phase < 24; phase++) {
        (phase % 3 == id ? straggler : regular)();
        meet(&barrier);
    }
}

int main(void) {
    OK(pthread_barrier_init(&barrier, NULL, 3));
    run_workers(3, body);
}
