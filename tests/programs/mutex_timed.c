/* The try and timed locks fail on a held mutex, and take it once it is free.
 *
 * hazard: time
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;

static void refused(UNUSED int id) {
    CHECK_EQ(pthread_mutex_trylock(&mutex), EBUSY);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, pthread_mutex_timedlock(&mutex, &until), ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &until), ETIMEDOUT);
    struct timespec invalid = {.tv_sec = time(NULL) + 1, .tv_nsec = SECOND};
    CHECK_EQ(pthread_mutex_timedlock(&mutex, &invalid), EINVAL);
}

static void competes(int id) {
    struct timespec distant = deadline(CLOCK_REALTIME, FOREVER);
    for (int i = 0; i < 50; i++) {
        if (id % 2) {
            OK(pthread_mutex_timedlock(&mutex, &distant));
        } else {
            while (pthread_mutex_trylock(&mutex) == EBUSY) {
            }
        }
        slow_increment(&counter);
        OK(pthread_mutex_unlock(&mutex));
    }
}

int main(void) {
    struct timespec past = {0};
    OK(pthread_mutex_timedlock(&mutex, &past));
    run_workers(2, refused);
    OK(pthread_mutex_unlock(&mutex));
    run_workers(4, competes);
    CHECK_EQ(counter, 200);
}
