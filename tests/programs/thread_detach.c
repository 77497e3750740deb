/* Detached threads run, and one that is still blocked does not hold up the exit.
 *
 * hazard: threads
 */
#include "tests/programs/util.h"

static sem_t ran, never;

static void *body(void *blocks) {
    OK(sem_post(&ran));
    if (blocks) {
        sem_wait(&never);
    }
    return NULL;
}

int main(void) {
    OK(sem_init(&ran, 0, 0));
    OK(sem_init(&never, 0, 0));
    pthread_attr_t detached;
    OK(pthread_attr_init(&detached));
    OK(pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED));
    for (int i = 0; i < 20; i++) {
        pthread_t thread;
        OK(pthread_create(&thread, &detached, body, NULL));
        OK(pthread_detach(spawn(body, i == 0 ? &never : NULL)));
        OK(sem_wait(&ran));
        OK(sem_wait(&ran));
    }
}
