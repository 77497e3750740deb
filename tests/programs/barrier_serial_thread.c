/* Nobody leaves a barrier early, and each round has exactly one serial thread.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

enum { THREADS = 5, ROUNDS = 50 };
static pthread_barrier_t barrier;
static atomic_int arrived[ROUNDS], serial[ROUNDS];

static void body(UNUSED int id) {
    for (int round = 0; round < ROUNDS; round++) {
        arrived[round]++;
        bool is_serial = meet(&barrier);
        serial[round] += is_serial;
        CHECK_EQ(arrived[round], THREADS);
        if (is_serial && round == ROUNDS - 1) {
            OK(pthread_barrier_destroy(&barrier));
        }
    }
}

int main(void) {
    CHECK_EQ(pthread_barrier_init(&barrier, NULL, 0), EINVAL);
    OK(pthread_barrier_init(&barrier, NULL, THREADS));
    run_workers(THREADS, body);
    for (int round = 0; round < ROUNDS; round++) {
        CHECK_EQ(serial[round], 1);
    }
}
