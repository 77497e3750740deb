/* A mutex, a rwlock, a condition variable, a semaphore, a barrier and a futex work between
 * processes, also where each has them at an address of its own.
 *
 * hazard: processes
 * arguments: inherited remapped
 * expect: worker.entries == 2
 */
#include "tests/programs/processes.h"

static struct shared {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_cond_t cond;
    pthread_barrier_t barrier;
    sem_t batons[2];
    atomic_int word;
    int turn, counter, written, legs;
} * shared;
static int file;
static bool remaps;

static void map(void) {
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    CHECK(shared != MAP_FAILED);
}

static void take_turns(int id) {
    if (remaps && id) {
        map();
    }
    meet(&shared->barrier);
    locked_increments(&shared->mutex, &shared->counter, 100);
    for (int i = 0; i < 20; i++) {
        OK(pthread_rwlock_wrlock(&shared->rwlock));
        slow_increment(&shared->written);
        OK(pthread_rwlock_unlock(&shared->rwlock));
    }
    OK(pthread_mutex_lock(&shared->mutex));
    for (int i = 0; i < 20; i++) {
        while (shared->turn % 2 != id) {
            OK(pthread_cond_wait(&shared->cond, &shared->mutex));
        }
        shared->turn++;
        OK(pthread_cond_signal(&shared->cond));
    }
    OK(pthread_mutex_unlock(&shared->mutex));
    for (int leg = id; leg < 20; leg += 2) {
        OK(sem_wait(&shared->batons[id]));
        CHECK_EQ(shared->legs++, leg);
        OK(sem_post(&shared->batons[!id]));
    }
    for (int leg = id; leg < 20; leg += 2) {
        futex_await(&shared->word, leg);
        futex_announce(&shared->word, leg + 1);
    }
}

int main(UNUSED int argc, char **argv) {
    remaps = chosen(argv, "remapped");
    file = memfd_create("shared", 0);
    OK(ftruncate(file, sizeof *shared));
    map();
    share_mutex(&shared->mutex, PTHREAD_MUTEX_STALLED);
    share_rwlock(&shared->rwlock);
    share_cond(&shared->cond);
    share_barrier(&shared->barrier, 2);
    OK(sem_init(&shared->batons[0], true, 1));
    OK(sem_init(&shared->batons[1], true, 0));
    fork_workers(2, take_turns);
    CHECK_EQ(shared->counter, 200);
    CHECK_EQ(shared->written, 40);
    CHECK_EQ(shared->turn, 40);
    CHECK_EQ(shared->word, 20);
}
