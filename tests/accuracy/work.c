#include "work.h"

#include <errno.h>
#include <sys/prctl.h>
#include <time.h>

enum { NS_PER_SECOND = 1000000000 };

struct stride {
    uint64_t multiplier;
    uint64_t increment;
};

static const struct stride one_step = {6364136223846793005U, 1442695040888963407U};
static double twin_step_ns;

static struct stride compose(struct stride first, struct stride second) {
    return (struct stride){first.multiplier * second.multiplier,
                           first.increment * second.multiplier + second.increment};
}

static struct stride stride_of(uint64_t steps) {
    struct stride total = {1, 0};
    for (struct stride power = one_step; steps; steps /= 2, power = compose(power, power)) {
        if (steps % 2) {
            total = compose(total, power);
        }
    }
    return total;
}

/* One copy of the loop serves every stride, so that an iteration always costs the same. */
__attribute__((noinline)) static uint64_t chain(uint64_t value, struct stride stride,
                                                uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        value = value * stride.multiplier + stride.increment;
        __asm__ __volatile__("" : "+r"(value));
    }
    return value;
}

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

/* A sleep always ends late. Taking that off the thread's next sleep keeps the total right. */
static void sleep_instead(uint64_t count) {
    static __thread int64_t overslept_ns;
    int64_t deadline_ns = now_ns() + (int64_t)((double)count * twin_step_ns) - overslept_ns;
    struct timespec deadline = {deadline_ns / NS_PER_SECOND, deadline_ns % NS_PER_SECOND};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR) {
    }
    overslept_ns = now_ns() - deadline_ns;
}

static uint64_t work_in_strides(uint64_t value, uint64_t steps, unsigned length) {
    if (twin_step_ns > 0) {
        sleep_instead(steps / length + steps % length);
        return work_expected(value, steps);
    }
    return chain(chain(value, stride_of(length), steps / length), one_step, steps % length);
}

uint64_t work(uint64_t value, uint64_t steps) { return work_in_strides(value, steps, 1); }

uint64_t work_4x_if(bool optimised, uint64_t value, uint64_t steps) {
    return work_in_strides(value, steps, optimised ? 4 : 1);
}

uint64_t work_expected(uint64_t value, uint64_t steps) {
    struct stride stride = stride_of(steps);
    return value * stride.multiplier + stride.increment;
}

uint64_t work_expected_sum(uint64_t count, uint64_t steps) {
    struct stride stride = stride_of(steps);
    return count * (count - 1) / 2 * stride.multiplier + count * stride.increment;
}

void work_become_twin(double step_ns) {
    twin_step_ns = step_ns;
    prctl(PR_SET_TIMERSLACK, 1UL);
}
