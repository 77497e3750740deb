/* A handler that asks for restarting uses the runtime while its thread waits on a condition. The
 * signal that follows must still reach the waiter.
 *
 * hazard: signals
 * matrix: small
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t handled;
static bool done;

static void report(UNUSED int number) { OK(sem_post(&handled)); }

static void *await_done(void *unused) {
    OK(pthread_mutex_lock(&mutex));
    while (!done) {
        OK(pthread_cond_wait(&changed, &mutex));
    }
    OK(pthread_mutex_unlock(&mutex));
    return unused;
}

int main(void) {
    OK(sem_init(&handled, false, 0));
    handle_signal(SIGUSR1, report, SA_RESTART);
    pthread_t waiter = spawn(await_done, NULL);
    nap(5 * MS);
    OK(pthread_kill(waiter, SIGUSR1));
    OK(sem_wait(&handled));
    nap(5 * MS);
    OK(pthread_mutex_lock(&mutex));
    done = true;
    OK(pthread_cond_signal(&changed));
    OK(pthread_mutex_unlock(&mutex));
    join(waiter);
}
