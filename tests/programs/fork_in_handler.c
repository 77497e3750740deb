/* A handler forks while its thread is blocked. Both processes return into the call, which fails.
 *
 * hazard: processes signals
 * arguments: sleep read
 * expect: (worker.entries == 4 or unfollowed == 1) and ms < 10000
 */
#include "tests/programs/processes.h"

#include <sys/time.h>

static volatile pid_t child = -1;

static void ring_every(int microseconds) {
    OK(setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL));
}

static void fork_once(UNUSED int number) {
    /* On a slow host this comes before the call, so the child needs a timer too. */
    if (child < 0 && (child = fork()) == 0) {
        ring_every(10000);
    }
}

int main(UNUSED int argc, char **argv) {
    int ends[2];
    char byte;
    OK(pipe(ends));
    handle_signal(SIGALRM, fork_once, 0);
    ring_every(10000);
    if (chosen(argv, "sleep")) {
        CHECK_FAILS(nanosleep(&(struct timespec){.tv_sec = 600}, NULL), EINTR);
    } else {
        CHECK_FAILS(read(ends[0], &byte, 1), EINTR);
    }
    ring_every(0);
    run_workers(2, exercise);
    if (child != 0) {
        check_exits(child, 0);
    }
}
