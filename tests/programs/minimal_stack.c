/* Threads with the smallest stack allowed can compute, lock and wait at a gate.
 *
 * hazard: threads
 * warps: inside=2x,no-contention
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;

static void *body(void *unused) {
    BURN_IN("inside", 3 * MS);
    locked_increments(&mutex, &counter, 50);
    nap(MS);
    return unused;
}

int main(void) {
    pthread_attr_t small;
    pthread_t threads[4];
    OK(pthread_attr_init(&small));
    OK(pthread_attr_setstacksize(&small, PTHREAD_STACK_MIN));
    for (int i = 0; i < COUNT(threads); i++) {
        OK(pthread_create(&threads[i], &small, body, NULL));
    }
    for (int i = 0; i < COUNT(threads); i++) {
        join(threads[i]);
    }
    CHECK_EQ(counter, 200);
}
