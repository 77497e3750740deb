/* stages cond|semaphore|pipe producer|consumer
 *
 * Two stages pass 40 items through a channel. The one named takes 6 ms an item and the other 4. */
#include "tests/profile/spin.h"

enum { ITEMS = 40, CAPACITY = 4 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t not_empty = PTHREAD_COND_INITIALIZER, not_full = PTHREAD_COND_INITIALIZER;
static int queued;
static sem_t items, room;
static int ends[2];

static void cond_push(void) {
    OK(pthread_mutex_lock(&lock));
    while (queued == CAPACITY) {
        OK(pthread_cond_wait(&not_full, &lock));
    }
    queued++;
    OK(pthread_cond_signal(&not_empty));
    OK(pthread_mutex_unlock(&lock));
}

static void cond_pop(void) {
    OK(pthread_mutex_lock(&lock));
    while (queued == 0) {
        OK(pthread_cond_wait(&not_empty, &lock));
    }
    queued--;
    OK(pthread_cond_signal(&not_full));
    OK(pthread_mutex_unlock(&lock));
}

static void semaphore_push(void) {
    OK(sem_wait(&room));
    OK(sem_post(&items));
}

static void semaphore_pop(void) {
    OK(sem_wait(&items));
    OK(sem_post(&room));
}

static void pipe_push(void) { send_byte(ends[1]); }
static void pipe_pop(void) { receive_byte(ends[0]); }

static const struct channel {
    const char *name;
    void (*push)(void);
    void (*pop)(void);
} channels[] = {
    {"cond", cond_push, cond_pop},
    {"semaphore", semaphore_push, semaphore_pop},
    {"pipe", pipe_push, pipe_pop},
};

DISTINCT static void slow_stage(void) { SPIN(6 * MS); }
DISTINCT static void fast_stage(void) { SPIN(4 * MS); }

static const struct channel *channel;
static bool slow_producer;

static void body(int id) {
    for (int item = 0; item < ITEMS; item++) {
        if (id == 0) {
            (slow_producer ? slow_stage : fast_stage)();
            channel->push();
        } else {
            channel->pop();
            (slow_producer ? fast_stage : slow_stage)();
        }
    }
}

int main(int argc, char **argv) {
    CHECK_EQ(argc, 3);
    for (int i = 0; i < COUNT(channels); i++) {
        channel = chosen(argv, channels[i].name) ? &channels[i] : channel;
    }
    CHECK(channel);
    slow_producer = strcmp(argv[2], "producer") == 0;
    OK(sem_init(&items, 0, 0));
    OK(sem_init(&room, 0, CAPACITY));
    OK(pipe(ends));
    run_workers(2, body);
}
