/* Two threads nest two gates in opposite orders.
 *
 * warps: left=no-contention right=no-contention
 * expect: left.entries == 2 and right.entries == 2
 * expect-warped: schedule_breaks > 0 and warnings
 */
#include "tests/programs/util.h"

static pthread_barrier_t in_position;

static void body(int id) {
    if (id == 0) {
        WARP_BEGIN("left");
        meet(&in_position);
        BURN_IN("right", 100 * US);
        WARP_END("left");
    } else {
        WARP_BEGIN("right");
        meet(&in_position);
        BURN_IN("left", 100 * US);
        WARP_END("right");
    }
}

int main(void) {
    OK(pthread_barrier_init(&in_position, NULL, 2));
    run_workers(2, body);
}
