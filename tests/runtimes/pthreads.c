/* The workload on a barrier, a mutex and a condition variable. */
#include "tests/accuracy/harness.h"
#include "workload.h"

#include <stdatomic.h>

static struct workload workload;
static pthread_barrier_t barrier;
static pthread_mutex_t merging = PTHREAD_MUTEX_INITIALIZER;
static atomic_uint next_task;

static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    unsigned posted;
    unsigned taken;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void run_task(unsigned task) {
    uint64_t result = workload_task(task);
    pthread_mutex_lock(&merging);
    workload_merge(result);
    pthread_mutex_unlock(&merging);
}

static void post_task(void) {
    pthread_mutex_lock(&queue.lock);
    queue.posted++;
    pthread_cond_broadcast(&queue.changed);
    pthread_mutex_unlock(&queue.lock);
}

/* Returns `workload.tasks` or more once none is left. */
static unsigned take_task(void) {
    pthread_mutex_lock(&queue.lock);
    while (queue.taken == queue.posted && queue.posted < workload.tasks) {
        pthread_cond_wait(&queue.changed, &queue.lock);
    }
    unsigned task = queue.taken++;
    pthread_mutex_unlock(&queue.lock);
    return task;
}

static void run_share(enum workload_sharing sharing, unsigned thread) {
    if (sharing == WORKLOAD_STATIC) {
        for (unsigned task = thread; task < workload.tasks; task += workload.threads) {
            run_task(task);
        }
    } else if (sharing == WORKLOAD_DYNAMIC) {
        for (unsigned task; (task = next_task++) < workload.tasks;) {
            run_task(task);
        }
    } else {
        for (unsigned task = 0; thread == 0 && task < workload.tasks; task++) {
            post_task();
        }
        for (unsigned task; (task = take_task()) < workload.tasks;) {
            run_task(task);
        }
    }
}

static uint64_t worker(unsigned thread) {
    for (unsigned phase = 0; phase < workload.phases; phase++) {
        run_share(workload_sharing_of(phase), thread);
        pthread_barrier_wait(&barrier);
        if (thread == 0) {
            workload_end_phase();
            next_task = queue.posted = queue.taken = 0;
        }
        pthread_barrier_wait(&barrier);
    }
    return 0;
}

int main(int argc, char **argv) {
    workload = workload_start(argc, argv);
    pthread_barrier_init(&barrier, NULL, workload.threads);
    harness_run_threads(workload.threads, worker);
    return workload_finish();
}
