/* A mutex, a condition variable, a semaphore and a barrier work between processes. */
#include "tests/programs/util.h"

#include <sys/mman.h>

static struct shared {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    pthread_barrier_t barrier;
    sem_t finished;
    int turn, counter;
} * shared;

static void initialise(void) {
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pthread_mutexattr_t mutex_kind;
    OK(pthread_mutexattr_init(&mutex_kind));
    OK(pthread_mutexattr_setpshared(&mutex_kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutex_init(&shared->mutex, &mutex_kind));
    pthread_condattr_t cond_kind;
    OK(pthread_condattr_init(&cond_kind));
    OK(pthread_condattr_setpshared(&cond_kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_cond_init(&shared->cond, &cond_kind));
    pthread_barrierattr_t barrier_kind;
    OK(pthread_barrierattr_init(&barrier_kind));
    OK(pthread_barrierattr_setpshared(&barrier_kind, PTHREAD_PROCESS_SHARED));
    OK(pthread_barrier_init(&shared->barrier, &barrier_kind, 2));
    OK(sem_init(&shared->finished, true, 0));
}

static void take_turns(int id) {
    meet(&shared->barrier);
    locked_increments(&shared->mutex, &shared->counter, 100);
    OK(pthread_mutex_lock(&shared->mutex));
    for (int i = 0; i < 20; i++) {
        while (shared->turn % 2 != id) {
            OK(pthread_cond_wait(&shared->cond, &shared->mutex));
        }
        shared->turn++;
        OK(pthread_cond_signal(&shared->cond));
    }
    OK(pthread_mutex_unlock(&shared->mutex));
}

int main(void) {
    initialise();
    pid_t child = fork();
    take_turns(child == 0);
    if (child == 0) {
        nap(2 * MS);
        OK(sem_post(&shared->finished));
        _exit(0);
    }
    OK(sem_wait(&shared->finished));
    CHECK_EQ(shared->counter, 200);
    CHECK_EQ(shared->turn, 40);
    check_exits(child, 0);
}
