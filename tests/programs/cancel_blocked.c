/* A thread can be cancelled in a sleep, a read, a semaphore wait or a join.
 *
 * hazard: threads
 * expect: ms < 10000
 */
#include "tests/programs/util.h"

static int ends[2];
static sem_t never;
static pthread_t main_thread;

static void *in_sleep(void *unused) {
    nap(FOREVER);
    return unused;
}

static void *in_read(void *unused) {
    receive_byte(ends[0]);
    return unused;
}

static void *in_semaphore(void *unused) {
    OK(sem_wait(&never));
    return unused;
}

static void *in_join(UNUSED void *argument) { return join(main_thread); }

int main(void) {
    void *(*const bodies[])(void *) = {in_sleep, in_read, in_semaphore, in_join};
    main_thread = pthread_self();
    OK(pipe(ends));
    OK(sem_init(&never, 0, 0));
    for (int i = 0; i < COUNT(bodies); i++) {
        pthread_t thread = spawn(bodies[i], NULL);
        nap(2 * MS);
        OK(pthread_cancel(thread));
        CHECK(join(thread) == PTHREAD_CANCELED);
    }
}
