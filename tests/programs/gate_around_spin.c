/* The thread inside a gate spins until another has come in, so it never blocks.
 *
 * hazard: waiting-unseen
 * warps: worker=no-contention
 * expect-warped: schedule_breaks > 0 and warnings
 */
#include "tests/programs/util.h"

static atomic_int inside;

static void body(UNUSED int id) {
    inside++;
    while (inside < 2) {
        OK(sched_yield());
    }
}

int main(void) { run_workers(2, body); }
