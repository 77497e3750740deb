/* C11 threads work, though glibc builds them on calls that cannot be interposed.
 *
 * hazard: unseen-calls
 * expect: threads == 5
 */
#include "tests/programs/util.h"

#include <threads.h>

enum { THREADS = 4 };
static mtx_t mutex;
static cnd_t everyone;
static once_flag once = ONCE_FLAG_INIT;
static int arrived, initialised;

static void initialise(void) { slow_increment(&initialised); }

static int body(UNUSED void *argument) {
    call_once(&once, initialise);
    CHECK_EQ(mtx_lock(&mutex), thrd_success);
    int place = ++arrived;
    CHECK_EQ(cnd_broadcast(&everyone), thrd_success);
    while (arrived < THREADS) {
        CHECK_EQ(cnd_wait(&everyone, &mutex), thrd_success);
    }
    CHECK_EQ(mtx_unlock(&mutex), thrd_success);
    thrd_yield();
    if (place % 2) {
        thrd_exit(-place);
    }
    return -place;
}

int main(void) {
    CHECK_EQ(mtx_init(&mutex, mtx_timed), thrd_success);
    CHECK_EQ(cnd_init(&everyone), thrd_success);
    thrd_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        CHECK_EQ(thrd_create(&threads[i], body, NULL), thrd_success);
    }
    int sum = 0;
    for (int i = 0; i < THREADS; i++) {
        int result = 0;
        CHECK_EQ(thrd_join(threads[i], &result), thrd_success);
        sum += result;
    }
    CHECK_EQ(sum, -10);
    CHECK_EQ(initialised, 1);
    CHECK_EQ(mtx_trylock(&mutex), thrd_success);
    CHECK_EQ(mtx_trylock(&mutex), thrd_busy);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, mtx_timedlock(&mutex, &until), thrd_timedout);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, cnd_timedwait(&everyone, &mutex, &until), thrd_timedout);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, thrd_sleep(&(struct timespec){.tv_nsec = 3 * MS}, NULL),
                    0);
}
