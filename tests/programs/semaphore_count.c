/* A semaphore admits as many as its value, and its try and timed forms fail at zero.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static sem_t places;
static atomic_int inside;

static void body(UNUSED int id) {
    for (int i = 0; i < 50; i++) {
        OK(sem_wait(&places));
        CHECK(++inside <= 2);
        burn(20 * US);
        inside--;
        OK(sem_post(&places));
    }
}

int main(void) {
    OK(sem_init(&places, 0, 2));
    run_workers(5, body);
    int value = 0;
    OK(sem_getvalue(&places, &value));
    CHECK_EQ(value, 2);
    OK(sem_trywait(&places));
    OK(sem_timedwait(&places, &(struct timespec){0}));
    CHECK_FAILS(sem_trywait(&places), EAGAIN);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, sem_timedwait(&places, &until), -1);
    CHECK_EQ(errno, ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, sem_clockwait(&places, CLOCK_MONOTONIC, &until), -1);
    CHECK_EQ(errno, ETIMEDOUT);
}
