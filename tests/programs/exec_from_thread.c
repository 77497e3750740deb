/* A thread other than the first calls exec while others compute, sleep and wait at a gate or a
 * lock. The gate that died with them is open in the new program.
 *
 * hazard: processes
 * warps: inside=no-contention
 * expect: after.entries == 1 and output == "replaced\n" and ms < 10000
 */
#include "tests/programs/processes.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static char *self;
static int counter;

static void body(int id) {
    if (id == 0) {
        burn(3 * MS);
        OK(pthread_mutex_lock(&mutex));
        OK(execl(self, self, "replaced", NULL));
    } else if (id == 1) {
        nap(FOREVER);
    }
    for (;;) {
        WARP_BEGIN("inside");
        locked_increments(&mutex, &counter, 1);
        WARP_END("inside");
        burn(50 * US);
    }
}

int main(UNUSED int argc, char **argv) {
    self = argv[0];
    if (!chosen(argv, "replaced")) {
        run_workers(4, body);
    }
    BURN_IN("inside", MS);
    BURN_IN("after", MS);
    run_workers(2, exercise);
    puts("replaced");
}
