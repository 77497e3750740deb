/* After a fork, private objects at one address are different objects: a lock that the parent holds
 * stops no child, and a post in one process wakes nobody in another.
 *
 * hazard: processes
 */
#include "tests/programs/processes.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, guarded = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t *everyone;
static sem_t semaphore;

static void before_fork(void) { OK(pthread_mutex_lock(&guarded)); }

static void after_fork(void) { OK(pthread_mutex_unlock(&guarded)); }

static void body(int id) {
    OK(pthread_mutex_trylock(&guarded));
    OK(pthread_mutex_lock(&mutex));
    meet(everyone);
    if (id == 0) {
        OK(sem_post(&semaphore));
    } else {
        CHECK_TIMES_OUT(CLOCK_REALTIME, until, sem_timedwait(&semaphore, &until), -1);
    }
    meet(everyone);
    OK(pthread_mutex_unlock(&mutex));
}

int main(void) {
    everyone = shared_memory(sizeof(pthread_barrier_t));
    share_barrier(everyone, 3);
    OK(sem_init(&semaphore, false, 0));
    OK(pthread_atfork(before_fork, after_fork, after_fork));
    fork_workers(3, body);
}
