/* Programs linked before glibc 2.3.2 have condition variables the size of one pointer.
 *
 * hazard: symbols
 */
#include "tests/programs/util.h"

int old_wait(void **cond, pthread_mutex_t *mutex);
int old_signal(void **cond);
int old_destroy(void **cond);
__asm__(".symver old_wait, pthread_cond_wait@GLIBC_2.2.5");
__asm__(".symver old_signal, pthread_cond_signal@GLIBC_2.2.5");
__asm__(".symver old_destroy, pthread_cond_destroy@GLIBC_2.2.5");

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct {
    void *cond;
    void *neighbours[5];
} old;
static int turn;

static void body(int id) {
    OK(pthread_mutex_lock(&mutex));
    for (int i = 0; i < 20; i++) {
        while (turn % 2 != id) {
            OK(old_wait(&old.cond, &mutex));
        }
        turn++;
        OK(old_signal(&old.cond));
    }
    OK(pthread_mutex_unlock(&mutex));
}

int main(void) {
    run_workers(2, body);
    CHECK_EQ(turn, 40);
    for (int i = 0; i < COUNT(old.neighbours); i++) {
        CHECK(!old.neighbours[i]);
    }
    OK(old_destroy(&old.cond));
}
