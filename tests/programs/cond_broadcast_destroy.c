/* A broadcast wakes every waiter, and the variable may be destroyed and unmapped at once.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <sys/mman.h>

enum { THREADS = 6 };
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t *cond;
static int arrived;

static void body(UNUSED int id) {
    OK(pthread_mutex_lock(&mutex));
    if (++arrived == THREADS) {
        OK(pthread_cond_broadcast(cond));
        OK(pthread_cond_destroy(cond));
        OK(munmap(cond, sizeof(pthread_cond_t)));
    }
    while (arrived < THREADS) {
        OK(pthread_cond_wait(cond, &mutex));
    }
    OK(pthread_mutex_unlock(&mutex));
}

int main(void) {
    for (int round = 0; round < 10; round++) {
        cond = mmap(NULL, sizeof(pthread_cond_t), PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        OK(pthread_cond_init(cond, NULL));
        arrived = 0;
        run_workers(THREADS, body);
    }
}
