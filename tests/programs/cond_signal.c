/* A bounded queue loses no wake-up and no item.
 *
 * hazard: unseen-calls
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

enum { PAIRS = 3, ITEMS = 100, CAPACITY = 2 };
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t may_proceed[2] = {PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER};
static int queued, moves;

static void body(int id) {
    int produces = id % 2;
    for (int i = 0; i < ITEMS; i++) {
        OK(pthread_mutex_lock(&mutex));
        while (queued == (produces ? CAPACITY : 0)) {
            OK(pthread_cond_wait(&may_proceed[produces], &mutex));
        }
        queued += produces ? 1 : -1;
        slow_increment(&moves);
        OK(pthread_mutex_unlock(&mutex));
        OK(pthread_cond_signal(&may_proceed[!produces]));
    }
}

int main(void) {
    run_workers(2 * PAIRS, body);
    CHECK_EQ(queued, 0);
    CHECK_EQ(moves, 2 * PAIRS * ITEMS);
}
