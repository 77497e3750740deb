/* 32 busy threads of 8 ms share the target's cores.
 *
 * case: --cores 1 => near(ms, 256)
 * case: --cores 4 => near(ms, 64)
 * case: --cores 4 --warp worker=2x => near(ms, 32)
 * case: --cores 64 --warp worker=0.25x => near(ms, 32)
 */
#include "tests/programs/util.h"

static void body(UNUSED int id) { burn(8 * MS); }

int main(void) { run_workers(32, body); }
