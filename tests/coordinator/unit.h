/* What the coordinator's tests share: cmocka, seeded dice and a machine with round costs. */
#ifndef TESTS_COORDINATOR_UNIT_H
#define TESTS_COORDINATOR_UNIT_H

#include "coordinator/costs.h"
#include "coordinator/region.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#define US INT64_C(1000)
#define MS (1000 * US)
#define TEST(name) static void name(__attribute__((unused)) void **state)

static inline int64_t roll(uint64_t *dice, int64_t sides) {
    return (int64_t)(region_mix(++*dice) % (uint64_t)sides);
}

/* Every wake-up takes 10 us and costs the waker 2 us. */
static inline struct costs round_costs(void) {
    struct costs costs = {.switch_ns = 3 * US, .syscall_ns = 500, .lock_ns = 10, .line_ns = 100};
    for (int point = 0; point < COSTS_WAKE_POINTS; point++) {
        costs.wake[point] = (struct wake_cost){100 << point, 10 * US, 2 * US};
    }
    return costs;
}

#endif
