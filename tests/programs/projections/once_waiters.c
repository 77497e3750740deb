/* A thread waits for another's once routine of 80 ms, warped to 20, then computes for 40 ms.
 *
 * case: --cores 2 --warp setup=4x => near(ms, 60)
 */
#include "tests/programs/util.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static __thread bool ran_it;

static void set_up(void) {
    BURN_IN("setup", 80 * MS);
    ran_it = true;
}

static void body(UNUSED int id) {
    OK(pthread_once(&once, set_up));
    if (!ran_it) {
        burn(40 * MS);
    }
}

int main(void) { run_workers(2, body); }
