/* A periodic timerfd counts the periods that the program's clock says have passed, however it is
 * waited for. It tells how long is left, and is silent once disarmed.
 *
 * hazard: time servers
 * warps: work=fixed:40ms
 */
#include "tests/programs/readiness.h"

#include <sys/timerfd.h>

#define PERIOD (2 * MS)
static int timer;
static int64_t start_ns, total;

static int64_t periods(void) { return (now_ns(CLOCK_MONOTONIC) - start_ns) / PERIOD; }

static void collect(void) {
    /* The kernel's timer may fire a little after its time, so a count can lag by one. */
    int64_t count = 0, least = periods() - 1;
    CHECK_EQ(read(timer, &count, sizeof count), sizeof count);
    total += count;
    CHECK(count > 0 && least <= total && total <= periods());
}

int main(void) {
    int (*const ways[])(int, int) = {await_poll, await_select, await_epoll};
    struct itimerspec left;
    timer = timerfd_create(CLOCK_MONOTONIC, 0);
    start_ns = now_ns(CLOCK_MONOTONIC);
    struct itimerspec setting = {from_ns(PERIOD), from_ns(start_ns + PERIOD)};
    OK(timerfd_settime(timer, TFD_TIMER_ABSTIME, &setting, NULL));
    collect();
    BURN_IN("work", 7 * MS);
    collect();
    for (int i = 0; i < COUNT(ways); i++) {
        CHECK_EQ(ways[i](timer, -1), 1);
        collect();
    }
    OK(timerfd_gettime(timer, &left));
    CHECK(to_ns(left.it_interval) == PERIOD && to_ns(left.it_value) <= PERIOD);

    start_ns = now_ns(CLOCK_MONOTONIC);
    OK(timerfd_settime(timer, 0, &(struct itimerspec){.it_value = from_ns(FOREVER)}, &left));
    CHECK_EQ(to_ns(left.it_interval), PERIOD);
    int64_t armed_ns = now_ns(CLOCK_MONOTONIC);
    BURN_IN("work", MS);
    int64_t passed_ns = now_ns(CLOCK_MONOTONIC) - armed_ns;
    OK(timerfd_gettime(timer, &left));
    CHECK(to_ns(left.it_value) <= FOREVER - passed_ns);
    CHECK(to_ns(left.it_value) >= FOREVER - (now_ns(CLOCK_MONOTONIC) - start_ns));

    OK(timerfd_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL));
    CHECK_EQ(await_epoll(timer, -1), 1);
    OK(timerfd_settime(timer, 0, &(struct itimerspec){0}, NULL));
    OK(await_epoll(timer, 3));
    OK(fcntl(timer, F_SETFL, O_NONBLOCK));
    CHECK_FAILS(read(timer, &total, sizeof total), EAGAIN);
}
