/* 20 ms outside a region, and 80 ms in ten entries to it.
 *
 * case: --cores 1 => near(ms, 100) and near(work.ms, 80) and work.warped_entries == 0
 * case: --cores 1 --warp work=4x => near(ms, 40) and near(work.ms, 20)
 * case: --cores 16 --warp work=0.5x => near(ms, 180) and work.warped_entries == 10
 * case: --cores 2 --warp work=zero-cost => near(ms, 20) and work.ms < 1
 * case: --cores 2 --warp work=fixed:3ms => near(ms, 50) and near(work.ms, 30)
 * expect: work.entries == 10 and item.progress == 10 and work.waiting_ms < 2
 */
#include "tests/programs/util.h"

int main(void) {
    for (int i = 0; i < 10; i++) {
        burn(2 * MS);
        BURN_IN("work", 8 * MS);
        WARP_PROGRESS("item");
    }
}
