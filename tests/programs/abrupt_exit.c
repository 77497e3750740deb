/* A thread ends the process while others compute, and what happened until then is reported.
 *
 * hazard: endings
 * arguments: exit _exit quick_exit
 * expect: work.entries == 1 and ms > 4
 */
#include "tests/programs/util.h"

static void (*leave)(int status);

static void body(int id) {
    if (id == 0) {
        BURN_IN("work", 5 * MS);
        leave(0);
    }
    burn(FOREVER);
}

int main(UNUSED int argc, char **argv) {
    leave = chosen(argv, "exit") ? exit : chosen(argv, "_exit") ? _exit : quick_exit;
    run_workers(3, body);
    return 1;
}
