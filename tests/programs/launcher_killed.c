/* The launcher is killed while threads are parked, and the program still gets to its end. Under
 * `profile` it goes on to make more events than a stream that nobody reads can hold.
 *
 * hazard: fail-open
 * outlives: launcher
 * warps: gated=no-contention worker=0.1x
 */
#include "tests/programs/bystanders.h"

int main(void) {
    pid_t launcher = launcher_pid();
    outlive_begin();
    bystanders_park();
    if (launcher) {
        OK(kill(launcher, SIGKILL));
    }
    await_end_of(launcher);
    for (int i = 0; i < 300000; i++) {
        WARP_BEGIN("step");
        WARP_END("step");
    }
    bystanders_release();
    OK(system("exit 0"));
    outlive_end();
}
