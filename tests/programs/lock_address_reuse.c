/* One address holds locks of different kinds in turn, with no call to destroy them.
 *
 * hazard: threads
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static union {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    sem_t semaphore;
} slot;
static int counter;

static void with_mutex(UNUSED int id) { locked_increments(&slot.mutex, &counter, 10); }

static void with_rwlock(UNUSED int id) {
    OK(pthread_rwlock_wrlock(&slot.rwlock));
    slow_increment(&counter);
    OK(pthread_rwlock_unlock(&slot.rwlock));
}

static void with_semaphore(UNUSED int id) {
    OK(sem_wait(&slot.semaphore));
    slow_increment(&counter);
    OK(sem_post(&slot.semaphore));
}

static void free_right_after_unlock(UNUSED int id) {
    for (int i = 0; i < 500; i++) {
        pthread_mutex_t *mutex = calloc(1, sizeof(pthread_mutex_t));
        OK(pthread_mutex_trylock(mutex));
        OK(pthread_mutex_unlock(mutex));
        free(mutex);
    }
}

int main(void) {
    for (int round = 0; round < 3; round++) {
        slot.mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        run_workers(3, with_mutex);
        OK(pthread_mutex_lock(&slot.mutex)); /* abandoned while held */
        slot.rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
        run_workers(3, with_rwlock);
        OK(sem_init(&slot.semaphore, 0, 1));
        run_workers(3, with_semaphore);
    }
    CHECK_EQ(counter, 3 * 3 * 12);
    run_workers(2, free_right_after_unlock);
}
