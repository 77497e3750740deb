/* No kind of sleep ends early by the program's clock.
 *
 * hazard: unseen-calls time
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static void body(UNUSED int id) {
    burn(3 * MS);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, usleep(3000), 0);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, nanosleep(&(struct timespec){.tv_nsec = 3 * MS}, NULL),
                    0);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL), 0);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until,
                    clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL), 0);
    OK(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){0}, NULL));
    OK(sleep(0));
    CHECK_FAILS(nanosleep(&(struct timespec){.tv_nsec = SECOND}, NULL), EINVAL);
    CHECK_EQ(clock_nanosleep(CLOCK_MONOTONIC, 0, &(struct timespec){.tv_sec = -1}, NULL), EINVAL);
}

int main(void) { run_workers(3, body); }
