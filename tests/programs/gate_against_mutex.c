/* One thread brings a mutex to a gate while the thread inside wants that mutex.
 *
 * warps: gated=no-contention
 * expect-warped: schedule_breaks > 0 and warnings
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t in_position;
static int counter;

static void body(int id) {
    if (id == 0) {
        OK(pthread_mutex_lock(&mutex));
        meet(&in_position);
        WARP_BEGIN("gated");
        counter++;
        WARP_END("gated");
        OK(pthread_mutex_unlock(&mutex));
    } else {
        WARP_BEGIN("gated");
        meet(&in_position);
        locked_increments(&mutex, &counter, 1);
        WARP_END("gated");
    }
}

int main(void) {
    OK(pthread_barrier_init(&in_position, NULL, 2));
    run_workers(2, body);
    CHECK_EQ(counter, 2);
}
