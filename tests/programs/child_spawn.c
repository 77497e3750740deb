/* Several threads use posix_spawn and vfork at once, with file actions and with programs that do
 * not exist. A child that never started holds nobody up.
 *
 * hazard: processes
 * expect: spawned.entries == 3 and ms < 10000
 */
#include "tests/programs/processes.h"

#include <spawn.h>

static char *self;

static void body(UNUSED int id) {
    char *words[] = {self, "child", NULL};
    int ends[2];
    pid_t child;
    posix_spawn_file_actions_t actions;
    OK(pipe2(ends, O_CLOEXEC));
    OK(posix_spawn_file_actions_init(&actions));
    OK(posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO));
    OK(posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1));
    CHECK_EQ(posix_spawn(&child, "/nonexistent", &actions, NULL, words, environ), ENOENT);
    OK(posix_spawnp(&child, self, &actions, NULL, words, environ));
    OK(close(ends[1]));
    receive_byte(ends[0]);
    OK(read(ends[0], &(char){0}, 1));
    check_exits(child, 0);

    child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (child == 0) {
        execv("/nonexistent", words);
        _exit(127);
    }
    check_exits(child, 127);
    exercise(0);
}

int main(UNUSED int argc, char **argv) {
    self = argv[0];
    if (chosen(argv, "child")) {
        BURN_IN("spawned", 2 * MS);
        send_byte(STDOUT_FILENO);
    } else {
        run_workers(3, body);
    }
}
