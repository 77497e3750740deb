/* The program may own SIGPROF and every real-time signal, and gets only those that it sends.
 *
 * hazard: signals
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <sys/time.h>

static atomic_int received[NSIG];

static void count(int number) { received[number]++; }

static void body(UNUSED int id) { burn(5 * MS); }

static void own(int number) {
    struct sigaction action;
    OK(sigaction(number, NULL, &action));
    CHECK(action.sa_handler == SIG_DFL);
    handle_signal(number, count, SA_RESTART);
    OK(raise(number));
}

int main(void) {
    own(SIGPROF);
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++) {
        own(number);
    }
    run_workers(3, body);
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++) {
        CHECK_EQ(received[number], 1);
    }
    CHECK_EQ(received[SIGPROF], 1);
    OK(setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_usec = 1000}, NULL));
    while (received[SIGPROF] == 1) {
        burn(MS);
    }
}
