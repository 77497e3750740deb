/* A thread that waits for a robust mutex learns that its owner died. */
#include "tests/programs/util.h"

static pthread_mutex_t mutex;
static sem_t held;

static void *die_holding(void *unused) {
    OK(pthread_mutex_lock(&mutex));
    OK(sem_post(&held));
    nap(3 * MS);
    return unused;
}

static void inherit_from_the_dead(void) {
    pthread_t owner = spawn(die_holding, NULL);
    OK(sem_wait(&held));
    CHECK_EQ(pthread_mutex_lock(&mutex), EOWNERDEAD);
    join(owner);
}

int main(void) {
    pthread_mutexattr_t kind;
    OK(pthread_mutexattr_init(&kind));
    OK(pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST));
    OK(pthread_mutex_init(&mutex, &kind));
    OK(sem_init(&held, 0, 0));
    inherit_from_the_dead();
    OK(pthread_mutex_consistent(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    inherit_from_the_dead();
    OK(pthread_mutex_unlock(&mutex));
    CHECK_EQ(pthread_mutex_lock(&mutex), ENOTRECOVERABLE);
}
