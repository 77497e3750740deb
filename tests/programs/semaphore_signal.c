/* A signal interrupts a semaphore wait, and a handler may post, even from inside another call.
 *
 * hazard: signals
 */
#include "tests/programs/util.h"

static sem_t semaphore;
static atomic_int posts;

static void post(UNUSED int number) {
    OK(sem_post(&semaphore));
    posts++;
}

int main(void) {
    struct interrupter interrupter;
    OK(sem_init(&semaphore, 0, 0));
    interrupter_start(&interrupter, do_nothing);
    CHECK_FAILS(sem_wait(&semaphore), EINTR);
    interrupter_stop(&interrupter);

    interrupter_start(&interrupter, post);
    for (int i = 0; i < 3; i++) {
        OK(TEMP_FAILURE_RETRY(sem_wait(&semaphore)));
    }
    while (posts < 8) {
        OK(sem_post(&semaphore));
        OK(TEMP_FAILURE_RETRY(sem_wait(&semaphore)));
    }
    interrupter_stop(&interrupter);
    int value = 0;
    OK(sem_getvalue(&semaphore, &value));
    CHECK(value >= 5 && value <= posts - 3);
}
