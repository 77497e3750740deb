/* Warms up for 150 ms and then never ends: two threads meet at a barrier every 10 ms, or it serves
 * 100 ms of work after a sleep of 200 ms and then has nothing to do. */
#include "tests/profile/spin.h"

#include <poll.h>

static pthread_barrier_t barrier;

DISTINCT static void warm_up(void) { SPIN(150 * MS); }
DISTINCT static void heavy(void) { SPIN(10 * MS); }
DISTINCT static void light(void) { SPIN(4 * MS); }
DISTINCT static void request(void) { SPIN(100 * MS); }

static void body(int id) {
    for (;;) {
        (id ? heavy : light)();
        meet(&barrier);
    }
}

int main(UNUSED int argc, char **argv) {
    warm_up();
    if (chosen(argv, "phases")) {
        OK(pthread_barrier_init(&barrier, NULL, 2));
        run_workers(2, body);
    }
    nap(200 * MS);
    request();
    for (;;) {
        poll(NULL, 0, chosen(argv, "ticks") ? 20 : -1);
    }
}
