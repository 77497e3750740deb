/* A child ends while its other threads compute, sleep and wait, and they hold nobody up.
 *
 * hazard: processes endings
 * expect: last.entries == 3 and ms < 10000
 */
#include "tests/programs/processes.h"

static void (*leave)(int status);
static sem_t never;

static void body(int id) {
    if (id == 0) {
        BURN_IN("last", 2 * MS);
        leave(0);
    } else if (id == 1) {
        nap(FOREVER);
    } else if (id == 2) {
        OK(sem_wait(&never));
    }
    burn(FOREVER);
}

static void child(int id) {
    leave = id == 0 ? exit : id == 1 ? _exit : quick_exit;
    run_workers(4, body);
}

int main(void) {
    OK(sem_init(&never, false, 0));
    fork_workers(3, child);
    run_workers(2, exercise);
}
