/* Threads and processes that wait for a file lock hold up nobody, its holder least of all.
 *
 * hazard: waiting-unseen
 */
#include "tests/programs/processes.h"

#include <sys/file.h>

static int *counter;

static void body(UNUSED int id) {
    int file = open("lock", O_RDWR | O_CREAT, 0600);
    OK(flock(file, LOCK_EX));
    int value = *counter;
    burn(3 * MS);
    nap(MS);
    *counter = value + 1;
    OK(close(file));
}

int main(void) {
    counter = shared_memory(sizeof *counter);
    run_workers(2, body);
    fork_workers(2, body);
    CHECK_EQ(*counter, 4);
}
