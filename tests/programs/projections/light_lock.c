/* Four threads each compute for 40 ms and hold a lock for a twentieth of that. They seldom collide,
 * in whatever order the host runs them.
 *
 * case: --cores 4 => near(ms, 42)
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void body(UNUSED int id) {
    for (int i = 0; i < 40; i++) {
        burn(950 * US);
        OK(pthread_mutex_lock(&mutex));
        burn(50 * US);
        OK(pthread_mutex_unlock(&mutex));
    }
}

int main(void) { run_workers(4, body); }
