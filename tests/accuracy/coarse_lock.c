/* A table behind one lock that is held for long. The optimisation gives each bucket its own. */
#include "harness.h"

enum { BUCKETS = 1024, UPDATE_GRAINS = 3 };

struct bucket {
    pthread_mutex_t lock;
    uint64_t total;
} HARNESS_PADDED;

static struct harness_size size;
static bool sharded;
static pthread_mutex_t table_lock HARNESS_PADDED = PTHREAD_MUTEX_INITIALIZER;
static struct bucket table[BUCKETS];

/* Grows with the threads, so that the lock is about as overloaded at any thread count. */
static uint64_t prepare_steps(void) { return (size.threads - 1) * size.grain; }

static uint64_t worker(unsigned thread) {
    for (uint64_t key = thread; key < size.items; key += size.threads) {
        uint64_t value = work(key, prepare_steps());
        struct bucket *bucket = &table[harness_hash(key) % BUCKETS];
        pthread_mutex_t *lock = sharded ? &bucket->lock : &table_lock;
        WARP_BEGIN("update");
        pthread_mutex_lock(lock);
        uint64_t total = bucket->total;
        bucket->total = total + work(value, UPDATE_GRAINS * size.grain);
        pthread_mutex_unlock(lock);
        WARP_END("update");
    }
    return 0;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 4000, .grain = 28000},
        .optimisations = {{"update", &sharded}},
    };
    size = harness_start(argc, argv, program);
    for (int i = 0; i < BUCKETS; i++) {
        pthread_mutex_init(&table[i].lock, NULL);
    }
    harness_run_threads(size.threads, worker);
    uint64_t sum = 0;
    for (int i = 0; i < BUCKETS; i++) {
        sum += table[i].total;
    }
    return harness_finish(
        sum, work_expected_sum(size.items, prepare_steps() + UPDATE_GRAINS * size.grain));
}
