/* 20 ms at each of five depths of one region. Its factor applies once, and its time counts once.
 *
 * case: --cores 1 --warp descent=2x => near(ms, 50) and near(descent.ms, 50)
 * expect: descent.entries == 5
 */
#include "tests/programs/util.h"

static void descend(int depth) { /* NOLINT(misc-no-recursion) */
    WARP_BEGIN("descent");
    burn(10 * MS);
    if (depth > 1) {
        descend(depth - 1);
    }
    burn(10 * MS);
    WARP_END("descent");
}

int main(void) { descend(5); }
