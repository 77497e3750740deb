/* A thread cancelled in a condition wait holds the mutex in its clean-up handler.
 *
 * hazard: threads
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static int cleaned;

static void clean_up(UNUSED void *argument) {
    cleaned++;
    OK(pthread_mutex_unlock(&mutex));
}

static void *waiter(UNUSED void *argument) {
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(clean_up, NULL);
    for (;;) {
        OK(pthread_cond_wait(&cond, &mutex));
    }
    pthread_cleanup_pop(0);
    return NULL;
}

int main(void) {
    for (int round = 0; round < 4; round++) {
        pthread_t thread = spawn(waiter, NULL);
        nap(round * MS);
        OK(pthread_cancel(thread));
        CHECK(join(thread) == PTHREAD_CANCELED);
    }
    CHECK_EQ(cleaned, 4);
    OK(pthread_cond_destroy(&cond));
}
