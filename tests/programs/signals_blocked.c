/* A program that blocks every signal runs, and receives none but its own.
 *
 * hazard: signals
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;
static sigset_t all;

static void body(UNUSED int id) {
    burn(5 * MS);
    locked_increments(&mutex, &counter, 50);
    CHECK_FAILS(sigtimedwait(&all, NULL, &(struct timespec){0}), EAGAIN);
    OK(pthread_kill(pthread_self(), SIGUSR2));
    int number = 0;
    OK(sigwait(&all, &number));
    CHECK_EQ(number, SIGUSR2);
}

int main(void) {
    OK(sigfillset(&all));
    OK(sigprocmask(SIG_SETMASK, &all, NULL));
    run_workers(3, body);
    CHECK_EQ(counter, 150);
}
