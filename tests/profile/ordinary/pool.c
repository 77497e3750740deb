/* Three workers share a task of 120 ms and 60 tasks of 4 ms, so they take 120 ms. Making the long
 * task faster gains only because its worker then takes tasks from the others. */
#include "tests/profile/spin.h"

enum { WORKERS = 3, TASKS = 61 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t available = PTHREAD_COND_INITIALIZER;
static int submitted, taken;

DISTINCT static void long_task(void) { SPIN(120 * MS); }
DISTINCT static void short_task(void) { SPIN(4 * MS); }

/* Returns TASKS when none is left. */
static int take(void) {
    OK(pthread_mutex_lock(&lock));
    while (taken == submitted && taken < TASKS) {
        OK(pthread_cond_wait(&available, &lock));
    }
    int task = taken < TASKS ? taken++ : TASKS;
    OK(pthread_mutex_unlock(&lock));
    return task;
}

static void *worker(void *unused) {
    for (int task = take(); task < TASKS; task = take()) {
        (task == 0 ? long_task : short_task)();
    }
    return unused;
}

int main(void) {
    pthread_t threads[WORKERS];
    for (int i = 0; i < WORKERS; i++) {
        threads[i] = spawn(worker, NULL);
    }
    nap(MS);
    for (int task = 0; task < TASKS; task++) {
        OK(pthread_mutex_lock(&lock));
        submitted++;
        OK(pthread_cond_broadcast(&available));
        OK(pthread_mutex_unlock(&lock));
    }
    for (int i = 0; i < WORKERS; i++) {
        join(threads[i]);
    }
}
