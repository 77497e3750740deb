#include "runtime/timerfds.h"

#include "runtime/call.h"
#include "runtime/clock.h"
#include "runtime/descriptors.h"

#include <poll.h>
#include <sys/timerfd.h>

enum { TIMERS = 64, MARGIN_NS = 2 * CALL_LONGEST_SLICE_NS };

/* Guarded by the latch. */
static struct timer {
    int fd;
    vtime_t expiry; /* target time */
    vtime_t interval_ns;
    vtime_t real_expiry; /* CLOCK_MONOTONIC */
    bool fired;
} table[TIMERS];
static uint64_t in_use;

#define FOR_EACH_TIMER(timer, timers)                                                              \
    for (uint64_t left_ = (timers)&in_use; left_ && ((timer) = &table[__builtin_ctzll(left_)]);    \
         left_ &= left_ - 1)

void timerfds_forget_all(void) {
    struct timer *timer;
    FOR_EACH_TIMER(timer, in_use) {
        timer->expiry = VTIME_NEVER;
        timer->fd = -1;
    }
}

/* False if the descriptor is a timer no more. */
static bool arm(struct timer *timer, vtime_t span_ns) {
    struct itimerspec setting = {sys_ns_timespec(timer->interval_ns),
                                 sys_ns_timespec(vtime_max(1, span_ns))};
    timer->real_expiry = sys_clock_ns(CLOCK_MONOTONIC) + span_ns;
    bool armed = SYS_CALL(SYS_timerfd_settime, timer->fd, 0, &setting) == 0;
    timer->expiry = armed ? timer->expiry : VTIME_NEVER;
    return armed;
}

/* The kernel expires a timer only from an interrupt. */
static bool fire(struct timer *timer) {
    bool armed = arm(timer, 0);
    SYS_CALL(SYS_poll, &((struct pollfd){.fd = timer->fd, .events = POLLIN}), 1, armed);
    return armed;
}

void timerfds_set(int fd, vtime_t expiry, vtime_t interval_ns) {
    struct descriptor *descriptor = descriptors_of(fd);
    vtime_t now = sys_clock_ns(CLOCK_MONOTONIC);
    vtime_t span_ns = clock_left_ns(engine_self, expiry);
    engine_latch();
    if (descriptor && !descriptor->timers && ~in_use) {
        descriptor->timers = UINT64_C(1) << __builtin_ctzll(~in_use);
        descriptor->nameless = true;
        in_use |= descriptor->timers;
        table[__builtin_ctzll(descriptor->timers)].fd = fd;
    }
    struct timer *timer;
    FOR_EACH_TIMER(timer, descriptor ? descriptor->timers : 0) {
        *timer = (struct timer){timer->fd, timer->fd < 0 ? VTIME_NEVER : expiry, interval_ns,
                                now + span_ns, false};
    }
    engine_unlatch();
}

/* How often it has expired by `now`. */
static vtime_t expirations(const struct timer *timer, vtime_t now) {
    return now < timer->expiry
               ? 0
               : 1 + (timer->interval_ns ? (now - timer->expiry) / timer->interval_ns : 0);
}

vtime_t timerfds_left_ns(const struct thread *self, int fd) {
    const struct descriptor *descriptor = descriptors_at(fd);
    vtime_t now = clock_deadline_in(self, 0);
    struct timer *timer;
    FOR_EACH_TIMER(timer, descriptor && !descriptor->is_set ? descriptor->timers : 0) {
        if (timer->expiry < VTIME_NEVER) {
            return vtime_max(0, timer->expiry + expirations(timer, now) * timer->interval_ns - now);
        }
    }
    return -1;
}

vtime_t timerfds_next(uint64_t timers) {
    vtime_t next = VTIME_NEVER;
    struct timer *timer;
    FOR_EACH_TIMER(timer, timers) { next = timer->fired ? next : vtime_min(next, timer->expiry); }
    return next;
}

void timerfds_prepare(const struct thread *self, uint64_t timers) {
    if (timerfds_next(timers) == VTIME_NEVER) {
        return;
    }
    vtime_t real_now = sys_clock_ns(CLOCK_MONOTONIC);
    struct timer *timer;
    engine_latch();
    FOR_EACH_TIMER(timer, timers) {
        vtime_t left_ns = clock_left_ns(self, timer->expiry);
        if (timer->fired || timer->expiry == VTIME_NEVER) {
            continue;
        }
        if (!left_ns) {
            timer->fired = timer->real_expiry <= real_now || fire(timer);
        } else if (tree->aside ||
                   timer->real_expiry <
                       real_now + vtime_min(left_ns, CALL_LONGEST_SLICE_NS) + MARGIN_NS / 2) {
            arm(timer, left_ns + (tree->aside ? 0 : MARGIN_NS));
        }
    }
    engine_unlatch();
}

void timerfds_conclude(uint64_t timers) {
    struct timer *timer;
    FOR_EACH_TIMER(timer, timers) {
        if (timer->expiry < VTIME_NEVER && !timer->fired &&
            timer->real_expiry <= sys_clock_ns(CLOCK_MONOTONIC)) {
            timer->fired = true;
            clock_reach(timer->expiry);
        }
    }
}

uint64_t timerfds_collect(const struct thread *self, uint64_t timers) {
    vtime_t count = 0;
    struct timer *timer;
    engine_latch();
    FOR_EACH_TIMER(timer, timers) {
        if (timer->expiry == VTIME_NEVER) {
            continue;
        }
        clock_reach(timer->expiry);
        count = expirations(timer, clock_deadline_in(self, 0));
        timer->fired = false;
        timer->expiry =
            timer->interval_ns ? timer->expiry + count * timer->interval_ns : VTIME_NEVER;
        if (timer->interval_ns && !arm(timer, clock_left_ns(self, timer->expiry))) {
            count = 0;
        }
    }
    engine_unlatch();
    return (uint64_t)count;
}

void timerfds_release(int fd, uint64_t timers) {
    struct timer *timer;
    engine_latch();
    FOR_EACH_TIMER(timer, timers) {
        if (timer->fd == fd) {
            /* Its copies, and the sets that it was in, must not take its successor for it. */
            for (int other = 0; other < descriptors_count() && descriptors_at(other); other++) {
                descriptors_at(other)->timers &= ~timers;
            }
            in_use &= ~timers;
        }
    }
    engine_unlatch();
}
