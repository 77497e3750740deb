/* Threads that poll an atomic for their turn make progress.
 *
 * hazard: other-runtimes
 * arguments: yield sleep spin
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

enum { THREADS = 3, ROUNDS = 3 };
static atomic_int turn;
static bool yields, sleeps;

static void body(int id) {
    for (int round = 0; round < ROUNDS; round++) {
        while (turn != round * THREADS + id) {
            if (yields) {
                OK(sched_yield());
            } else if (sleeps) {
                nap(50 * US);
            }
        }
        burn(200 * US);
        turn++;
    }
}

int main(UNUSED int argc, char **argv) {
    yields = chosen(argv, "yield");
    sleeps = chosen(argv, "sleep");
    run_workers(THREADS, body);
    CHECK_EQ(turn, THREADS * ROUNDS);
}
