/* Independent branches of unequal length. Speeding up the short ones gains nothing; speeding up
 * the long one gains only until the short ones become the bottleneck. */
#include "harness.h"

enum { LONG_GRAINS = 5, SHORT_GRAINS = 3 };

static struct harness_size size;
static bool fast_long, fast_short;

HARNESS_REGION static uint64_t long_item(uint64_t value) {
    WARP_BEGIN("long");
    value = work_4x_if(fast_long, value, LONG_GRAINS * size.grain);
    WARP_END("long");
    return value;
}

HARNESS_REGION static uint64_t short_item(uint64_t value) {
    WARP_BEGIN("short");
    value = work_4x_if(fast_short, value, SHORT_GRAINS * size.grain);
    WARP_END("short");
    return value;
}

static uint64_t branch(unsigned thread) {
    uint64_t value = 0;
    for (uint64_t item = 0; item < size.items; item++) {
        value = thread == 0 ? long_item(value) : short_item(value);
    }
    return value;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 400, .grain = 160000},
        .optimisations = {{"long", &fast_long}, {"short", &fast_short}},
    };
    size = harness_start(argc, argv, program);
    uint64_t steps = size.items * size.grain;
    return harness_finish(harness_run_threads(size.threads, branch),
                          work_expected(0, LONG_GRAINS * steps) +
                              (size.threads - 1) * work_expected(0, SHORT_GRAINS * steps));
}
