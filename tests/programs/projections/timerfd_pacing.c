/* Ten frames of 8 ms each wait for a timer with a period of 5 ms. The slower sets the pace.
 *
 * arguments: read epoll
 * case: --cores 1 --warp frame=4x => near(ms, 10 * 5 + 2) and timed(int(output) == 10)
 * case: --cores 1 --warp frame=0.5x => near(ms, 5 + 10 * 16) and timed(28 <= int(output) <= 32)
 */
#include "tests/programs/readiness.h"

#include <sys/timerfd.h>

int main(UNUSED int argc, char **argv) {
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    int64_t periods = 0;
    OK(timerfd_settime(timer, 0, &(struct itimerspec){from_ns(5 * MS), from_ns(5 * MS)}, NULL));
    for (int frame = 0; frame < 10; frame++) {
        int64_t count = 0;
        if (chosen(argv, "epoll")) {
            CHECK_EQ(await_epoll(timer, -1), 1);
        }
        CHECK_EQ(read(timer, &count, sizeof count), sizeof count);
        periods += count;
        BURN_IN("frame", 8 * MS);
    }
    printf("%ld\n", periods);
}
