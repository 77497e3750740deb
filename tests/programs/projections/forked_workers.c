/* Four children compute for 80, 40, 40 and 40 ms. Their parent waits, and then computes for 20.
 *
 * case: --cores 4 => near(ms, 100)
 * case: --cores 1 => near(ms, 220)
 * case: --cores 4 --warp longest=4x => near(ms, 60) and near(longest.ms, 20)
 * expect: children == 4 and worker.entries == 4
 */
#include "tests/programs/processes.h"

static void body(int id) {
    if (id == 0) {
        BURN_IN("longest", 80 * MS);
    } else {
        burn(40 * MS);
    }
}

int main(void) {
    fork_workers(4, body);
    burn(20 * MS);
}
