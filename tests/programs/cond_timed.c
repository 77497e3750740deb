/* Timed waits use the right clock, return with the mutex held, and end early when signalled.
 *
 * hazard: symbols time
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t realtime = PTHREAD_COND_INITIALIZER, monotonic;
static bool ready;

static void *wake(void *unused) {
    OK(pthread_mutex_lock(&mutex));
    ready = true;
    OK(pthread_cond_signal(&monotonic));
    OK(pthread_mutex_unlock(&mutex));
    return unused;
}

static void body(UNUSED int id) {
    burn(5 * MS); /* under a warp, parts the program's clock from the host's */
    OK(pthread_mutex_lock(&mutex));
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, pthread_cond_timedwait(&realtime, &mutex, &until),
                    ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, pthread_cond_timedwait(&monotonic, &mutex, &until),
                    ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until,
                    pthread_cond_clockwait(&realtime, &mutex, CLOCK_MONOTONIC, &until), ETIMEDOUT);
    CHECK_EQ(pthread_cond_timedwait(&realtime, &mutex, &(struct timespec){0}), ETIMEDOUT);
    CHECK_EQ(pthread_cond_timedwait(&realtime, &mutex, &(struct timespec){.tv_nsec = -1}), EINVAL);
    pthread_t waker = spawn(wake, NULL);
    while (!ready) {
        OK(pthread_cond_timedwait(&monotonic, &mutex, &(struct timespec){.tv_sec = INT64_MAX}));
    }
    OK(pthread_mutex_unlock(&mutex));
    join(waker);
}

int main(void) {
    pthread_condattr_t kind;
    OK(pthread_condattr_init(&kind));
    OK(pthread_condattr_setclock(&kind, CLOCK_MONOTONIC));
    OK(pthread_cond_init(&monotonic, &kind));
    run_workers(1, body);
}
