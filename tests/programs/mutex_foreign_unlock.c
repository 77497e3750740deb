/* glibc lets any thread unlock a normal mutex, and programs use that to pass a turn.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_mutex_t turns[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static int counter;

static void body(int id) {
    for (int i = 0; i < 50; i++) {
        OK(pthread_mutex_lock(&turns[id]));
        CHECK_EQ(counter++, 2 * i + id);
        OK(pthread_mutex_unlock(&turns[1 - id]));
    }
}

int main(void) {
    OK(pthread_mutex_lock(&turns[1]));
    run_workers(2, body);
}
