/* A signal ends a sleep, which says how much was left.
 *
 * hazard: signals
 * expect: ms < 10000
 */
#include "tests/programs/util.h"

int main(void) {
    struct interrupter interrupter;
    interrupter_start(&interrupter, do_nothing);
    struct timespec length = from_ns(FOREVER), left = {0};
    CHECK_FAILS(nanosleep(&length, &left), EINTR);
    CHECK(llabs(FOREVER - to_ns(left)) < 10 * SECOND);
    struct timespec distant = deadline(CLOCK_MONOTONIC, FOREVER);
    CHECK_EQ(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &distant, NULL), EINTR);
    CHECK(sleep(600) > 590);
    CHECK_FAILS(pause(), EINTR);
    interrupter_stop(&interrupter);
}
