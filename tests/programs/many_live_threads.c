/* Five hundred threads are alive at once.
 *
 * hazard: threads
 * expect: threads == 501 and worker.entries == 500
 */
#include "tests/programs/util.h"

enum { THREADS = 500 };
static pthread_barrier_t all_alive;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;

static void body(UNUSED int id) {
    meet(&all_alive);
    locked_increments(&mutex, &counter, 1);
}

int main(void) {
    OK(pthread_barrier_init(&all_alive, NULL, THREADS));
    run_workers(THREADS, body);
    CHECK_EQ(counter, THREADS);
}
