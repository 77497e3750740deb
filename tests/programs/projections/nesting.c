/* 40 ms in an outer region, then 80 ms in an inner one. Their factors multiply.
 *
 * case: --cores 1 --warp outer=2x --warp inner=4x => near(ms, 30) and near(inner.ms, 10)
 * case: --cores 1 --warp outer=2x --warp inner=0.5x => near(ms, 100) and near(outer.ms, 100)
 * case: --cores 1 --warp outer=4x => near(ms, 30)
 */
#include "tests/programs/util.h"

int main(void) {
    WARP_BEGIN("outer");
    burn(40 * MS);
    BURN_IN("inner", 80 * MS);
    WARP_END("outer");
}
