/* A consumer waits while a producer computes for 80 ms, warped to 20, then computes for 40 ms.
 * Losing the producer's time gives 40 ms in all, and charging the real wait gives 120.
 *
 * arguments: mutex cond rwlock barrier semaphore spin pipe eventfd socket poll select epoll eof
 * case: --cores 2 --warp produce=4x => near(ms, 60) and near(wait.waiting_ms, 20)
 * expect: wait.ms - wait.waiting_ms < 3
 */
#include "tests/programs/util.h"

#include "tests/programs/readiness.h"

#include <sys/eventfd.h>
#include <sys/socket.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, cond_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_spinlock_t spin;
static sem_t semaphore;
static int pipe_ends[2], sockets[2], event;
static bool produced, ready;

/* Each of these releases the consumer if `gives`, and otherwise waits as the consumer. */
static void by_mutex(bool gives) {
    OK(gives ? pthread_mutex_unlock(&mutex) : pthread_mutex_lock(&mutex));
}

static void by_cond(bool gives) {
    OK(pthread_mutex_lock(&cond_mutex));
    if (gives) {
        ready = true;
        OK(pthread_cond_signal(&cond));
    }
    while (!ready) {
        OK(pthread_cond_wait(&cond, &cond_mutex));
    }
    OK(pthread_mutex_unlock(&cond_mutex));
}

static void by_rwlock(bool gives) {
    OK(gives ? pthread_rwlock_unlock(&rwlock) : pthread_rwlock_rdlock(&rwlock));
}

static void by_barrier(UNUSED bool gives) { meet(&barrier); }

static void by_semaphore(bool gives) { OK(gives ? sem_post(&semaphore) : sem_wait(&semaphore)); }

static void by_spin(bool gives) {
    OK(gives ? pthread_spin_unlock(&spin) : pthread_spin_lock(&spin));
}

static void by_pipe(bool gives) { gives ? send_byte(pipe_ends[1]) : receive_byte(pipe_ends[0]); }

static void by_socket(bool gives) { gives ? send_byte(sockets[1]) : receive_byte(sockets[0]); }

static void by_eventfd(bool gives) {
    uint64_t value = 1;
    CHECK_EQ(gives ? write(event, &value, sizeof value) : read(event, &value, sizeof value),
             sizeof value);
}

static void by_poll(bool gives) { gives ? by_pipe(true) : CHECK(await_poll(pipe_ends[0], -1)); }

static void by_select(bool gives) { gives ? by_pipe(true) : CHECK(await_select(pipe_ends[0], -1)); }

static void by_epoll(bool gives) { gives ? by_pipe(true) : CHECK(await_epoll(pipe_ends[0], -1)); }

static void by_eof(bool gives) {
    OK(gives ? close(pipe_ends[1]) : read(pipe_ends[0], &(char){0}, 1));
}

static const struct way {
    const char *name;
    void (*hand_over)(bool gives);
} ways[] = {
    {"mutex", by_mutex},     {"cond", by_cond},           {"rwlock", by_rwlock},
    {"barrier", by_barrier}, {"semaphore", by_semaphore}, {"spin", by_spin},
    {"pipe", by_pipe},       {"eventfd", by_eventfd},     {"socket", by_socket},
    {"poll", by_poll},       {"select", by_select},       {"epoll", by_epoll},
    {"eof", by_eof},
};
static const struct way *way = ways;

static void *consume(void *unused) {
    WARP_BEGIN("wait");
    way->hand_over(false);
    WARP_END("wait");
    CHECK(produced);
    burn(40 * MS);
    return unused;
}

int main(UNUSED int argc, char **argv) {
    while (!chosen(argv, way->name)) {
        CHECK(++way < ways + COUNT(ways));
    }
    OK(pthread_barrier_init(&barrier, NULL, 2));
    OK(pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE));
    OK(sem_init(&semaphore, 0, 0));
    OK(pipe(pipe_ends));
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
    event = eventfd(0, 0);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_wrlock(&rwlock));
    OK(pthread_spin_lock(&spin));

    pthread_t consumer = spawn(consume, NULL);
    BURN_IN("produce", 80 * MS);
    produced = true;
    way->hand_over(true);
    join(consumer);
}
