#include "common/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NAP_MS = 5 };

static int start(const struct child *child, pid_t *pid) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, child->output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, child->errors, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, child->is_unwanted ? POSIX_SPAWN_SETPGROUP : 0);
    int cause =
        posix_spawnp(pid, child->words[0], &actions, &attributes, (char *const *)child->words,
                     child->variables ? child->variables : environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

static int await(const struct child *child, pid_t pid, int *status) {
    int left_ms = 1000 * child->grace_seconds;
    for (pid_t ended; (ended = waitpid(pid, status, child->is_unwanted ? WNOHANG : 0)) != pid;) {
        if (ended < 0 && errno != EINTR) {
            return errno;
        }
        if (child->is_unwanted && child->is_unwanted() && (left_ms -= NAP_MS) < 0) {
            kill(-pid, SIGKILL);
        }
        poll(NULL, 0, NAP_MS);
    }
    return 0;
}

int child_run(const struct child *child, int *status) {
    /* Were SIGCHLD ignored, the kernel would throw the exit status away. It is put back for the
     * user's program, which may be started later. */
    struct sigaction before;
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &before);
    pid_t pid;
    int cause = start(child, &pid);
    cause = cause ? cause : await(child, pid, status);
    sigaction(SIGCHLD, &before, NULL);
    return cause;
}
