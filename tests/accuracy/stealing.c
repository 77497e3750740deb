/* Work stealing. Even threads are dealt heavy tasks and odd threads light ones. The optimisation
 * makes the heavy tasks the lighter kind, so the stealing changes direction. */
#include "harness.h"

enum { HEAVY_GRAINS = 8, LIGHT_GRAINS = 3 };

/* Holds the tasks numbered from `top` up to `bottom`. */
struct deque {
    pthread_mutex_t lock;
    uint64_t top, bottom;
} HARNESS_PADDED;

static struct harness_size size;
static bool fast_heavy;
static struct deque deques[HARNESS_MAX_THREADS];

static bool take(struct deque *deque, bool owner, uint64_t *task) {
    pthread_mutex_lock(&deque->lock);
    bool found = deque->top < deque->bottom;
    if (found) {
        *task = owner ? --deque->bottom : deque->top++;
    }
    pthread_mutex_unlock(&deque->lock);
    return found;
}

HARNESS_REGION static uint64_t heavy_task(uint64_t task) {
    WARP_BEGIN("heavy");
    uint64_t result = work_4x_if(fast_heavy, task, HEAVY_GRAINS * size.grain);
    WARP_END("heavy");
    return result;
}

static uint64_t run_task(unsigned owner, uint64_t task) {
    return owner % 2 ? work(task, LIGHT_GRAINS * size.grain) : heavy_task(task);
}

static uint64_t worker(unsigned thread) {
    uint64_t sum = 0;
    for (unsigned distance = 0; distance < size.threads; distance++) {
        unsigned owner = (thread + distance) % size.threads;
        uint64_t task;
        while (take(&deques[owner], owner == thread, &task)) {
            sum += run_task(owner, task);
        }
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 2000, .grain = 32000},
        .optimisations = {{"heavy", &fast_heavy}},
    };
    size = harness_start(argc, argv, program);
    uint64_t expected = 0;
    for (unsigned thread = 0; thread < size.threads; thread++) {
        pthread_mutex_init(&deques[thread].lock, NULL);
        deques[thread].bottom = size.items;
        uint64_t grains = thread % 2 ? LIGHT_GRAINS : HEAVY_GRAINS;
        expected += work_expected_sum(size.items, grains * size.grain);
    }
    return harness_finish(harness_run_threads(size.threads, worker), expected);
}
