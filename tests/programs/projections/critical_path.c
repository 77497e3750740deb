/* Threads of 80 and 40 ms are joined, and 20 ms follow. Only the longer one matters.
 *
 * case: --cores 2 --warp minor=4x => near(ms, 100)
 * case: --cores 2 --warp major=8x => near(ms, 60)
 * case: --cores 2 --warp minor=0.25x => near(ms, 180)
 * case: --cores 1 --warp major=8x => near(ms, 70)
 */
#include "tests/programs/util.h"

static void body(int id) {
    if (id == 0) {
        BURN_IN("major", 80 * MS);
    } else {
        BURN_IN("minor", 40 * MS);
    }
}

int main(void) {
    run_workers(2, body);
    burn(20 * MS);
}
