/* An absolute timerfd expires by the program's clock, wherever the host's has got to.
 *
 * hazard: time
 * warps: work=fixed:50s
 */
#include "tests/programs/util.h"

#include <sys/timerfd.h>

static int64_t expirations(clockid_t clock, struct timespec until) {
    int timer = timerfd_create(clock, 0);
    int64_t count = 0;
    OK(timerfd_settime(timer, TFD_TIMER_ABSTIME, &(struct itimerspec){.it_value = until}, NULL));
    CHECK_EQ(read(timer, &count, sizeof count), sizeof count);
    OK(close(timer));
    return count;
}

int main(void) {
    BURN_IN("work", MS);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, expirations(CLOCK_MONOTONIC, until), 1);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, expirations(CLOCK_REALTIME, until), 1);
}
