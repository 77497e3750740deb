/* Mutexes of every type exclude.
 *
 * arguments: normal recursive errorcheck adaptive robust inherit
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex;
static int counter;

static void body(UNUSED int id) { locked_increments(&mutex, &counter, 100); }

int main(UNUSED int argc, char **argv) {
    pthread_mutexattr_t kind;
    OK(pthread_mutexattr_init(&kind));
    if (chosen(argv, "recursive")) {
        OK(pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_RECURSIVE));
    } else if (chosen(argv, "errorcheck")) {
        OK(pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_ERRORCHECK));
    } else if (chosen(argv, "adaptive")) {
        OK(pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_ADAPTIVE_NP));
    } else if (chosen(argv, "robust")) {
        OK(pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST));
    } else if (chosen(argv, "inherit")) {
        OK(pthread_mutexattr_setprotocol(&kind, PTHREAD_PRIO_INHERIT));
    }
    OK(pthread_mutex_init(&mutex, &kind));
    run_workers(4, body);
    CHECK_EQ(counter, 400);
    OK(pthread_mutex_destroy(&mutex));
}
