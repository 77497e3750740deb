/* In each of four phases, one thread in turn takes 20 ms and the other three take 5.
 *
 * case: --cores 4 => near(ms, 80)
 * case: --cores 4 --warp straggler=2x => near(ms, 40)
 * case: --cores 4 --warp straggler=zero-cost => near(ms, 20)
 */
#include "tests/programs/util.h"

enum { THREADS = 4 };
static pthread_barrier_t barrier;

static void body(int id) {
    for (int phase = 0; phase < THREADS; phase++) {
        if (phase == id) {
            BURN_IN("straggler", 20 * MS);
        } else {
            burn(5 * MS);
        }
        meet(&barrier);
    }
}

int main(void) {
    OK(pthread_barrier_init(&barrier, NULL, THREADS));
    run_workers(THREADS, body);
}
