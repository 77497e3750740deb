/* A thread holds a hundred locks at once. They all exclude, and the report counts those untimed.
 *
 * hazard: fail-open
 * expect: untimed_holds > 0
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutexes[100];
static int counters[COUNT(mutexes)];

static void body(int id) {
    for (int i = 0; i < COUNT(mutexes); i++) {
        OK(pthread_mutex_lock(&mutexes[i]));
    }
    for (int i = 0; i < COUNT(mutexes); i++) {
        int index = id % 2 ? i : COUNT(mutexes) - 1 - i;
        slow_increment(&counters[index]);
        OK(pthread_mutex_unlock(&mutexes[index]));
    }
    locked_increments(&mutexes[COUNT(mutexes) - 1], &counters[COUNT(mutexes) - 1], 10);
}

int main(void) {
    run_workers(3, body);
    CHECK_EQ(counters[0], 3);
    CHECK_EQ(counters[COUNT(mutexes) - 1], 33);
}
