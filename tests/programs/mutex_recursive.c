/* A recursive mutex is held until its last unlock. */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static int counter;

static void body(UNUSED int id) {
    for (int i = 0; i < 50; i++) {
        OK(pthread_mutex_lock(&mutex));
        OK(pthread_mutex_trylock(&mutex));
        locked_increments(&mutex, &counter, 1);
        OK(pthread_mutex_unlock(&mutex));
        slow_increment(&counter);
        OK(pthread_mutex_unlock(&mutex));
    }
    CHECK_EQ(pthread_mutex_unlock(&mutex), EPERM);
}

int main(void) {
    run_workers(4, body);
    CHECK_EQ(counter, 400);
}
