/* Preloaded into tasks, so that a test finds them midway without a race. While the folder $GATE
 * exists, a task that has delivered $GATE_AFTER results leaves a file there that is named after its
 * process, and waits until that is gone. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int rename(const char *from, const char *to) {
    static int calls;
    const char *gate = getenv("GATE");
    const char *after = getenv("GATE_AFTER");
    if (gate && after && getenv("SLURM_ARRAY_TASK_ID") && calls++ == strtol(after, NULL, 10)) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%d", gate, getpid());
        int file = open(path, O_WRONLY | O_CREAT, 0600);
        if (file >= 0) {
            close(file);
        }
        /* Slurm keeps a node idle for seconds if a cancelled task does not end at once. */
        sigset_t none;
        sigemptyset(&none);
        signal(SIGTERM, SIG_DFL);
        sigprocmask(SIG_SETMASK, &none, NULL);
        while (access(path, F_OK) == 0) {
            usleep(10000);
        }
    }
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
