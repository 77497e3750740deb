/* A producer feeds a consumer through a bounded queue. The consumer's one function is the hottest,
 * yet it keeps up. */
#include "known.h"

enum { CAPACITY = 4 };

static struct harness_size size;
static bool fast_tokenise, fast_store;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int queued;

KNOWN_WORK(load, 4 * size.grain)
KNOWN_WORK(tokenise, (fast_tokenise ? 6 : 12) * size.grain)
KNOWN_WORK(validate, 6 * size.grain)
KNOWN_WORK(store, (fast_store ? 7 : 14) * size.grain)

static void change_queue(int by) {
    pthread_mutex_lock(&lock);
    while (queued + by < 0 || queued + by > CAPACITY) {
        pthread_cond_wait(&changed, &lock);
    }
    queued += by;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
}

static uint64_t stage(unsigned thread) {
    for (uint64_t item = 0; item < size.items; item++) {
        if (thread == 0) {
            load();
            tokenise();
            validate();
            change_queue(1);
        } else {
            change_queue(-1);
            store();
            COZ_PROGRESS;
        }
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.items = 200, .grain = 270000},
        .optimisations = {{"tokenise", &fast_tokenise}, {"store", &fast_store}},
    };
    size = harness_start(argc, argv, program);
    return (int)harness_run_threads(2, stage);
}
