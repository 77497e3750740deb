/* Two threads take 200 items of 1 ms from an atomic counter. When one is three times as fast it
 * takes three quarters of them; an even split would last 100 ms.
 *
 * case: --cores 2 --warp quick=3x => near(ms, 50) and timed(140 <= int(output) <= 160)
 */
#include "tests/programs/util.h"

static atomic_int next;
static int taken[2];

static void drain(int id) {
    while (next++ < 200) {
        burn(MS);
        taken[id]++;
    }
}

static void body(int id) {
    if (id == 0) {
        WARP_BEGIN("quick");
        drain(id);
        WARP_END("quick");
    } else {
        drain(id);
    }
}

int main(void) {
    run_workers(2, body);
    CHECK_EQ(taken[0] + taken[1], 200);
    printf("%d\n", taken[0]);
}
