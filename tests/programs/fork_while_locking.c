/* A child forked while other threads are inside the runtime can lock, sleep and start threads.
 *
 * hazard: processes
 * warps: inside=2x,no-contention
 */
#include "tests/programs/util.h"

static pthread_mutex_t busy = PTHREAD_MUTEX_INITIALIZER, fresh = PTHREAD_MUTEX_INITIALIZER;
static int busy_count, child_count;
static atomic_bool done;

static void in_child(UNUSED int id) {
    WARP_BEGIN("inside");
    locked_increments(&fresh, &child_count, 10);
    WARP_END("inside");
    nap(100 * US);
}

static void body(int id) {
    for (int i = 0; id == 0 && i < 5; i++) {
        pid_t child = fork();
        if (child == 0) {
            run_workers(2, in_child);
            _exit(child_count);
        }
        check_exits(child, 20);
    }
    if (id == 0) {
        done = true;
    }
    while (!done) {
        WARP_BEGIN("inside");
        locked_increments(&busy, &busy_count, 1);
        WARP_END("inside");
    }
}

int main(void) { run_workers(3, body); }
