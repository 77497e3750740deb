/* 400 entries of 0.2 ms, of which a share is warped. The bounds are four standard deviations.
 *
 * case: --cores 1 --warp step=zero-cost@0.25 => 65 < step.warped_entries < 135
 * case: --cores 1 --warp step=zero-cost@7/8 => 323 < step.warped_entries < 377
 * case: --cores 1 --warp step=zero-cost@100% => step.warped_entries == 400
 * expect: step.entries == 400 and near(ms, 0.2 * (400 - step.warped_entries) + 20)
 */
#include "tests/programs/util.h"

int main(void) {
    burn(20 * MS);
    for (int i = 0; i < 400; i++) {
        BURN_IN("step", 200 * US);
    }
}
