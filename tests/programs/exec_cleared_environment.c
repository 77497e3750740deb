/* A child with no environment is followed, and still finds that it has none.
 *
 * hazard: processes
 * expect: worker.entries == 8 and unfollowed == 0
 */
#include "tests/programs/processes.h"

#include <spawn.h>

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "child")) {
        CHECK(!environ || !environ[0]);
        run_workers(2, exercise);
        return 7;
    }
    char *words[] = {argv[0], "child", NULL}, *nothing[] = {NULL};
    pid_t child;
    OK(posix_spawn(&child, argv[0], NULL, NULL, words, nothing));
    check_exits(child, 7);
    if ((child = fork()) == 0) {
        OK(execve(argv[0], words, nothing));
    }
    check_exits(child, 7);
    if ((child = fork()) == 0) {
        OK(execlp("env", "env", "-i", argv[0], "child", NULL));
    }
    check_exits(child, 7);
    if ((child = fork()) == 0) {
        OK(clearenv());
        OK(execv(argv[0], words));
    }
    check_exits(child, 7);
}
