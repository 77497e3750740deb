/* A barrier needs more threads than the gate around it admits.
 *
 * warps: worker=no-contention
 * expect-warped: schedule_breaks > 0 and warnings
 */
#include "tests/programs/util.h"

static pthread_barrier_t barrier;
static atomic_int serial;

static void body(UNUSED int id) { serial += meet(&barrier); }

int main(void) {
    OK(pthread_barrier_init(&barrier, NULL, 3));
    run_workers(3, body);
    CHECK_EQ(serial, 1);
}
