/* A daemon closes every descriptor, and the runtime leaves alone those that take their numbers.
 *
 * hazard: processes
 * warps: worker=3x@1/2
 * expect: worker.entries == 8
 */
#include "tests/programs/util.h"

static void body(UNUSED int id) { burn(2 * MS); }

int main(void) {
    run_workers(4, body);
    closefrom(STDERR_FILENO + 1);
    int pipes[16][2];
    for (int i = 0; i < COUNT(pipes); i++) {
        OK(pipe2(pipes[i], O_NONBLOCK));
        CHECK_EQ(pipes[i][0], STDERR_FILENO + 1 + 2 * i);
    }
    run_workers(4, body);
    for (int i = 0; i < COUNT(pipes); i++) {
        char byte;
        CHECK_FAILS(read(pipes[i][0], &byte, 1), EAGAIN);
        send_byte(pipes[i][1]);
    }
}
