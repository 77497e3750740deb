/* The try and timed joins fail while a thread lives, and succeed after.
 *
 * hazard: time
 */
#include "tests/programs/util.h"

static sem_t go;

static void *body(void *result) {
    OK(sem_wait(&go));
    return result;
}

int main(void) {
    OK(sem_init(&go, 0, 0));
    pthread_t polled = spawn(body, NULL), timed = spawn(body, &go);
    CHECK_EQ(pthread_tryjoin_np(polled, NULL), EBUSY);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, pthread_timedjoin_np(timed, NULL, &until), ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    pthread_clockjoin_np(timed, NULL, CLOCK_MONOTONIC, &until), ETIMEDOUT);
    OK(sem_post(&go));
    OK(sem_post(&go));
    int error;
    while ((error = pthread_tryjoin_np(polled, NULL)) == EBUSY) {
    }
    OK(error);
    void *result = NULL;
    struct timespec distant = deadline(CLOCK_REALTIME, FOREVER);
    OK(pthread_timedjoin_np(timed, &result, &distant));
    CHECK(result == &go);
}
