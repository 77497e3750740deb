/* A loop that spins on a flag cannot be told from work for certain, so the report warns of it.
 *
 * hazard: other-runtimes
 * matrix: small
 * warps: work=0.8x
 * case: --cores 2 => timed(says("spin loop")) and blind_spin_seconds > 0.02
 */
#include "tests/programs/util.h"

static atomic_bool done;

static void body(int id) {
    if (id == 0) {
        BURN_IN("work", 60 * MS);
        done = true;
    }
    while (!done) {
        __builtin_ia32_pause();
    }
}

int main(void) { run_workers(2, body); }
