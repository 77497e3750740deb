/* Eight threads pass one baton through 40 legs of 2 ms. More cores gain nothing.
 *
 * case: --cores 1 => near(ms, 80)
 * case: --cores 16 => near(ms, 80)
 */
#include "tests/programs/util.h"

enum { THREADS = 8 };
static sem_t batons[THREADS];

static void body(int id) {
    for (int lap = 0; lap < 5; lap++) {
        OK(sem_wait(&batons[id]));
        burn(2 * MS);
        OK(sem_post(&batons[(id + 1) % THREADS]));
    }
}

int main(void) {
    for (int id = 0; id < THREADS; id++) {
        OK(sem_init(&batons[id], 0, id == 0));
    }
    run_workers(THREADS, body);
}
