/* An error-checking mutex still reports misuse. */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

static void stranger(UNUSED int id) {
    CHECK_EQ(pthread_mutex_unlock(&mutex), EPERM);
    CHECK_EQ(pthread_cond_wait(&cond, &mutex), EPERM);
    CHECK_EQ(pthread_mutex_trylock(&mutex), EBUSY);
}

int main(void) {
    OK(pthread_mutex_lock(&mutex));
    CHECK_EQ(pthread_mutex_lock(&mutex), EDEADLK);
    run_workers(1, stranger);
    CHECK_EQ(pthread_mutex_destroy(&mutex), EBUSY);
    OK(pthread_mutex_unlock(&mutex));
    CHECK_EQ(pthread_mutex_unlock(&mutex), EPERM);
}
