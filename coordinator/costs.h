/* What waiting and waking cost on a machine. The launcher measures these on the host. */
#ifndef COORDINATOR_COSTS_H
#define COORDINATOR_COSTS_H

#include "coordinator/vtime.h"

enum { COSTS_WAKE_POINTS = 10 };

/* A hand-off between two cores after the waiter has waited for `waited_ns`. The shortest waits end
 * before the waiter falls asleep, and the longest leave its core in a deep idle state. */
struct wake_cost {
    vtime_t waited_ns;
    vtime_t latency_ns; /* from the release until the waiter runs */
    vtime_t waker_ns;   /* what the release costs the releasing thread */
};

struct costs {
    struct wake_cost wake[COSTS_WAKE_POINTS]; /* by rising `waited_ns` */
    vtime_t switch_ns;                        /* a hand-off between threads on one core */
    vtime_t syscall_ns;                       /* a futex wake that finds nobody */
    vtime_t lock_ns;                          /* an uncontended lock, or unlock */
    vtime_t line_ns;                          /* moving a cache line between cores */
};

/* Interpolates between the measured points. */
struct wake_cost costs_wake(const struct costs *costs, vtime_t waited_ns);

#endif
