/* Readers share a lock, and a writer has it alone.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t all_reading;
static int first, second;

static void share(UNUSED int id) {
    OK(pthread_rwlock_rdlock(&lock));
    meet(&all_reading);
    OK(pthread_rwlock_unlock(&lock));
}

static void compete(int id) {
    for (int i = 0; i < 100; i++) {
        if ((i + id) % 4 == 0) {
            OK(pthread_rwlock_wrlock(&lock));
            slow_increment(&first);
            slow_increment(&second);
        } else {
            OK(pthread_rwlock_rdlock(&lock));
            CHECK_EQ(first, second);
        }
        OK(pthread_rwlock_unlock(&lock));
    }
}

int main(void) {
    OK(pthread_barrier_init(&all_reading, NULL, 4));
    run_workers(4, share);
    run_workers(4, compete);
    CHECK_EQ(second, 100);
}
