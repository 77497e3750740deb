/* Markers, timer ticks and calls that succeed leave errno alone.
 *
 * hazard: signals
 * warps: worker=3x@1/2 inside=no-contention
 */
#include "tests/programs/util.h"

#define KEEPS_ERRNO(statement)                                                                     \
    do {                                                                                           \
        errno = EDOM;                                                                              \
        statement;                                                                                 \
        CHECK_EQ(*(volatile int *)&errno, EDOM);                                                   \
    } while (0)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static int ends[2];

static void body(int id) {
    for (int i = 0; i < 4; i++) {
        KEEPS_ERRNO(BURN_IN("inside", MS));
        KEEPS_ERRNO(OK(pthread_mutex_lock(&mutex)));
        KEEPS_ERRNO(nap(100 * US));
        struct timespec until = deadline(CLOCK_REALTIME, 100 * US);
        KEEPS_ERRNO(pthread_cond_timedwait(&cond, &mutex, &until));
        KEEPS_ERRNO(OK(pthread_mutex_unlock(&mutex)));
        KEEPS_ERRNO(meet(&barrier));
        KEEPS_ERRNO(id % 2 ? send_byte(ends[1]) : receive_byte(ends[0]));
        KEEPS_ERRNO(sched_yield());
    }
}

int main(void) {
    CHECK_EQ(errno, 0);
    OK(pipe(ends));
    OK(pthread_barrier_init(&barrier, NULL, 4));
    run_workers(4, body);
}
