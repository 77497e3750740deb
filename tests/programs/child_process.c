/* Children start in every way, and their exits do not end the measurement of their parent.
 *
 * hazard: processes
 * expect: worker.entries == 2 and ms > 9
 */
#include "tests/programs/util.h"

#include <spawn.h>

static void body(UNUSED int id) { burn(10 * MS); }

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "child")) {
        return 7;
    }
    char *child_argv[] = {argv[0], "child", NULL};
    pid_t child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (child == 0) {
        _exit(5);
    }
    check_exits(child, 5);
    child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (child == 0) {
        execve(argv[0], child_argv, (char *[]){NULL});
        _exit(1);
    }
    check_exits(child, 7);
    OK(posix_spawn(&child, argv[0], NULL, NULL, child_argv, environ));
    check_exits(child, 7);
    child = fork();
    if (child == 0) {
        exit(6);
    }
    check_exits(child, 6);
    run_workers(2, body);
}
