/* The work that the accuracy programs do: steps of a linear congruential generator. Each step
 * depends on the last, so a count of steps is a fixed count of instructions and of cycles. Steps
 * can also be composed, which gives both a real optimisation with a known gain and a cheap way to
 * check every answer. Any thread may call these. */
#ifndef TESTS_ACCURACY_WORK_H
#define TESTS_ACCURACY_WORK_H

#include <stdbool.h>
#include <stdint.h>

/* `value` after `steps` steps, taken one by one. 800 steps take about a microsecond. */
uint64_t work(uint64_t value, uint64_t steps);

/* The same result; when `optimised`, four steps at a time and so four times faster. */
uint64_t work_4x_if(bool optimised, uint64_t value, uint64_t steps);

/* The same result in logarithmic time, for checking. */
uint64_t work_expected(uint64_t value, uint64_t steps);

/* The sum of work(value, steps) over the values 0 to count - 1, in logarithmic time. */
uint64_t work_expected_sum(uint64_t count, uint64_t steps);

/* Makes this process a twin, whose work sleeps for as long as it would have computed. Sleepers
 * need no core, so a twin shows what the program would do with a core for every thread. Call it
 * before starting any thread. */
void work_become_twin(double step_ns);

#endif
