/* Destructors of thread-specific data may lock, in every round of destruction.
 *
 * hazard: threads
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <limits.h>

static pthread_key_t key;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;
static __thread int rounds;

static void destroy(void *value) {
    locked_increments(&mutex, &counter, 10);
    if (++rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        OK(pthread_setspecific(key, value));
    }
}

static void body(UNUSED int id) { OK(pthread_setspecific(key, &key)); }

int main(void) {
    OK(pthread_key_create(&key, destroy));
    run_workers(6, body);
    CHECK_EQ(counter, 6 * 10 * PTHREAD_DESTRUCTOR_ITERATIONS);
}
