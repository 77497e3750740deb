/* One process passes through every form of exec, each after a failure of the same form. Its
 * arguments, environment, signal mask and descriptors arrive as they were sent.
 *
 * hazard: processes
 * warps: step=3x
 * expect: step.entries == 10 and output == "arrived\n" and unfollowed == 0
 */
#include "tests/programs/util.h"

enum { FORMS = 9, KEPT = 40, CLOSED = 41 };

static int replace(int form, const char *path, char *self) {
    char next[16], setting[32];
    snprintf(next, sizeof next, "%d", form + 1);
    snprintf(setting, sizeof setting, "STEP=%s", next);
    char *words[] = {self, next, NULL}, *own[] = {setting, NULL};
    OK(setenv("STEP", form < 4 ? next : "not passed on", true));
    switch (form) {
    case 0:
        return execl(path, self, next, NULL);
    case 1:
        return execlp(path, self, next, NULL);
    case 2:
        return execv(path, words);
    case 3:
        return execvp(path, words);
    case 4:
        return execle(path, self, next, NULL, own);
    case 5:
        return execve(path, words, own);
    case 6:
        return execvpe(path, words, own);
    case 7:
        return fexecve(open(path, O_RDONLY | O_CLOEXEC), words, own);
    default:
        return execveat(AT_FDCWD, path, words, own, 0);
    }
}

int main(int argc, char **argv) {
    int form = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 0;
    sigset_t mask;
    OK(sigemptyset(&mask));
    if (form == 0) {
        OK(sigaddset(&mask, SIGUSR2));
        OK(sigprocmask(SIG_SETMASK, &mask, NULL));
        CHECK_EQ(dup2(STDIN_FILENO, KEPT), KEPT);
    } else {
        const char *step = getenv("STEP");
        CHECK(step && strcmp(step, argv[1]) == 0);
        OK(sigprocmask(SIG_SETMASK, NULL, &mask));
        for (int number = 1; number < SIGSYS; number++) {
            CHECK_EQ(sigismember(&mask, number), number == SIGUSR2);
        }
        OK(fcntl(KEPT, F_GETFD));
        CHECK_FAILS(fcntl(CLOSED, F_GETFD), EBADF);
    }
    CHECK_EQ(dup3(KEPT, CLOSED, O_CLOEXEC), CLOSED);
    if (form < FORMS) {
        CHECK_FAILS(replace(form, "/dev/null", argv[0]), EACCES);
    }
    BURN_IN("step", MS);
    if (form < FORMS) {
        OK(replace(form, argv[0], argv[0]));
    }
    puts("arrived");
}
