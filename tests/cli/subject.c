/* The program that the command's tests run. It enters its regions, prints "ready", and then does
 * what its argument says. It imports neither dlopen nor exec, so all its regions are known. */
#include <warpsight.h>

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void subject_library_call(void);

static void compute(void) {
    for (volatile int i = 0; i < 1000; i++) {
    }
}

int main(int argc, char **argv) {
    const char *action = argc > 1 ? argv[1] : "";
    for (int i = 0; i < 100; i++) {
        WARP_BEGIN("insert");
        compute();
        WARP_END("insert");
        WARP_BEGIN("remove");
        compute();
        WARP_END("remove");
        WARP_PROGRESS("request");
    }
    WARP_BEGIN("odd\033[2J\377");
    subject_library_call();
    WARP_END("odd\033[2J\377");
    /* A thread publishes its sums at each tick and each wait, and this program ends before a tick.
     */
    usleep(1);
    puts("ready");
    fflush(stdout);

    if (strcmp(action, "fail") == 0) {
        WARP_BEGIN("failure");
        fputs("out of \033[1mluck\n", stderr);
        WARP_END("failure");
        return 3;
    }
    if (strcmp(action, "die") == 0) {
        raise(SIGKILL);
    }
    if (strcmp(action, "wait") == 0) {
        pause();
    }
    return 0;
}
