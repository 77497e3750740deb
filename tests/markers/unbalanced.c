/* Makes the mistake that its argument names. The test finds each line by its comment. */
#include "tests/programs/util.h"

static void forgets_the_end(UNUSED int id) { WARP_BEGIN("open"); /* thread */ }

int main(UNUSED int argc, char **argv) {
    BURN_IN("balanced", US);
    if (chosen(argv, "end")) {
        WARP_END("stray"); /* end */
    } else if (chosen(argv, "begin")) {
        WARP_BEGIN("open"); /* begin */
    } else if (chosen(argv, "thread")) {
        run_workers(1, forgets_the_end);
    }
}
