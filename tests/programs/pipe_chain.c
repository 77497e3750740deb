/* A long line of threads joined by pipes, each stopped again and again for the others' clocks. A
 * thread that has just been resumed looks asleep, and must not be taken off the schedule for that.
 */
#include "tests/programs/util.h"

enum { STAGES = 12, ITEMS = 6 };
static int pipes[STAGES][2];

static void body(int id) {
    for (int item = 0; item < ITEMS; item++) {
        if (id > 0) {
            receive_byte(pipes[id][0]);
        }
        burn(1300 * US);
        if (id + 1 < STAGES) {
            send_byte(pipes[id + 1][1]);
        }
    }
}

int main(void) {
    for (int id = 1; id < STAGES; id++) {
        OK(pipe(pipes[id]));
    }
    run_workers(STAGES, body);
}
