/* Statistics behind a lock that is taken about a million times a second. The optimisation keeps
 * them for each thread, still behind a lock, as a reader that adds them up would need. */
#include "harness.h"

enum { REQUEST_GRAINS = 3, RECORD_GRAINS = 2 };

struct statistics {
    pthread_mutex_t lock;
    uint64_t requests;
} HARNESS_PADDED;

static struct harness_size size;
static bool per_thread;
static struct statistics statistics[HARNESS_MAX_THREADS];

/* Requests vary in length. Identical ones fall into step or into a convoy by chance, and the real
 * time then jumps by a factor of two from one run or one grain to the next. */
static uint64_t request_steps(unsigned thread, uint64_t item) {
    uint64_t mean = REQUEST_GRAINS * size.grain;
    uint64_t spread = harness_hash(item / 2 * size.threads + thread) % mean;
    return item % 2 ? mean + spread : mean - spread;
}

static uint64_t worker(unsigned thread) {
    struct statistics *mine = &statistics[per_thread ? thread : 0];
    uint64_t value = 0;
    for (uint64_t item = 0; item < size.items; item++) {
        value = work(value, request_steps(thread, item));
        WARP_BEGIN("record");
        pthread_mutex_lock(&mine->lock);
        uint64_t requests = mine->requests;
        value = work(value, RECORD_GRAINS * size.grain);
        mine->requests = requests + 1;
        pthread_mutex_unlock(&mine->lock);
        WARP_END("record");
    }
    return value;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 250000, .grain = 140},
        .optimisations = {{"record", &per_thread}},
    };
    size = harness_start(argc, argv, program);
    size.items += size.items % 2; /* a short request and a long one make two of the mean */
    for (unsigned thread = 0; thread < size.threads; thread++) {
        pthread_mutex_init(&statistics[thread].lock, NULL);
    }
    uint64_t answer = harness_run_threads(size.threads, worker);
    for (unsigned thread = 0; thread < size.threads; thread++) {
        answer += statistics[thread].requests;
    }
    uint64_t steps = size.items * (REQUEST_GRAINS + RECORD_GRAINS) * size.grain;
    return harness_finish(answer, size.threads * (work_expected(0, steps) + size.items));
}
