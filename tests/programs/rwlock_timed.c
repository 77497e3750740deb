/* The try and timed forms of a rwlock fail only against a conflicting holder.
 *
 * hazard: time
 */
#include "tests/programs/util.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;

static void against_reader(UNUSED int id) {
    OK(pthread_rwlock_tryrdlock(&lock));
    OK(pthread_rwlock_timedrdlock(&lock, &(struct timespec){0}));
    OK(pthread_rwlock_unlock(&lock));
    OK(pthread_rwlock_unlock(&lock));
    CHECK_EQ(pthread_rwlock_trywrlock(&lock), EBUSY);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, pthread_rwlock_timedwrlock(&lock, &until), ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    pthread_rwlock_clockwrlock(&lock, CLOCK_MONOTONIC, &until), ETIMEDOUT);
}

static void against_writer(UNUSED int id) {
    CHECK_EQ(pthread_rwlock_tryrdlock(&lock), EBUSY);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, pthread_rwlock_timedrdlock(&lock, &until), ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    pthread_rwlock_clockrdlock(&lock, CLOCK_MONOTONIC, &until), ETIMEDOUT);
}

int main(void) {
    OK(pthread_rwlock_rdlock(&lock));
    run_workers(1, against_reader);
    OK(pthread_rwlock_unlock(&lock));
    OK(pthread_rwlock_trywrlock(&lock));
    CHECK_EQ(pthread_rwlock_rdlock(&lock), EDEADLK);
    CHECK_EQ(pthread_rwlock_wrlock(&lock), EDEADLK);
    run_workers(1, against_writer);
    OK(pthread_rwlock_unlock(&lock));
}
