/* A spin lock excludes, with more threads than cores.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_spinlock_t lock;
static int counter;

static void body(UNUSED int id) {
    for (int i = 0; i < 100; i++) {
        OK(pthread_spin_lock(&lock));
        CHECK_EQ(pthread_spin_trylock(&lock), EBUSY);
        slow_increment(&counter);
        OK(pthread_spin_unlock(&lock));
    }
}

int main(void) {
    OK(pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
    run_workers(4, body);
    CHECK_EQ(counter, 400);
    OK(pthread_spin_trylock(&lock));
}
