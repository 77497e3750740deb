/* Three threads yield until a fourth has computed for 80 ms, and then compute for 20 ms each.
 * Yielding is waiting, so on one core it takes nothing from the producer.
 *
 * case: --cores 4 --warp produce=4x => near(ms, 20 + 20) and spin_wait_seconds > 0.04
 * case: --cores 4 --warp produce=0.5x => near(ms, 160 + 20)
 * case: --cores 1 => near(ms, 80 + 3 * 20)
 * expect: not says("spin loop")
 */
#include "tests/programs/util.h"

/* As programs built before glibc 2.34 call it. */
int old_yield(void);
__asm__(".symver old_yield, pthread_yield@GLIBC_2.2.5");

static atomic_bool produced;

static void body(int id) {
    if (id == 0) {
        BURN_IN("produce", 80 * MS);
        produced = true;
        return;
    }
    while (!produced) {
        OK(id == 1 ? old_yield() : sched_yield());
    }
    burn(20 * MS);
}

int main(void) { run_workers(4, body); }
