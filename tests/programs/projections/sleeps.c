/* Eight threads each wait 40 ms. Waits take no core, and a temporal warp does not shorten them.
 * Before that, 40 ms of work is warped to part the program's clock from the host's.
 *
 * arguments: relative absolute cond semaphore poll
 * case: --cores 1 --warp work=4x --warp worker=4x => near(ms, 50) and near(worker.waiting_ms, 320)
 * case: --cores 2 --warp work=0.5x => near(ms, 120)
 */
#include "tests/programs/util.h"

#include <poll.h>

static char **arguments;

static void body(UNUSED int id) {
    struct timespec until = deadline(CLOCK_REALTIME, 40 * MS);
    if (chosen(arguments, "absolute")) {
        OK(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL));
    } else if (chosen(arguments, "cond")) {
        pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
        pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
        OK(pthread_mutex_lock(&mutex));
        CHECK_EQ(pthread_cond_timedwait(&cond, &mutex, &until), ETIMEDOUT);
        OK(pthread_mutex_unlock(&mutex));
    } else if (chosen(arguments, "semaphore")) {
        sem_t never;
        OK(sem_init(&never, 0, 0));
        CHECK_FAILS(sem_timedwait(&never, &until), ETIMEDOUT);
    } else if (chosen(arguments, "poll")) {
        OK(poll(NULL, 0, 40));
    } else {
        nap(40 * MS);
    }
}

int main(UNUSED int argc, char **argv) {
    arguments = argv;
    BURN_IN("work", 40 * MS);
    run_workers(8, body);
}
