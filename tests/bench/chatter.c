/* Makes a long, busy recording: 40 threads take small tasks from a queue. */
#include "tests/profile/spin.h"

enum { WORKERS = 40, TASKS = 200000, KINDS = 4 };

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t queue_changed = PTHREAD_COND_INITIALIZER;
static int offered, taken;

DISTINCT static void parse(int task){STEPS(4000 + task * 7919 % 9000)}

DISTINCT static void compress(int task){STEPS(9000 + task * 4513 % 20000)}

DISTINCT static void insert(int task) {
    pthread_mutex_lock(&table_lock);
    STEPS(task % KINDS ? 2000 : 30000)
    pthread_mutex_unlock(&table_lock);
}

/* Returns -1 when there are no more. */
static int take(void) {
    pthread_mutex_lock(&queue_lock);
    while (taken == offered && offered < TASKS) {
        pthread_cond_wait(&queue_changed, &queue_lock);
    }
    int task = taken < offered ? taken++ : -1;
    pthread_mutex_unlock(&queue_lock);
    return task;
}

static void *work(void *unused) {
    for (int task; (task = take()) >= 0;) {
        compress(task % 1000);
        insert(task);
    }
    return unused;
}

int main(void) {
    pthread_t threads[WORKERS];
    for (int index = 0; index < WORKERS; index++) {
        pthread_create(&threads[index], NULL, work, NULL);
    }
    for (int task = 0; task < TASKS; task++) {
        parse(task % 1000);
        pthread_mutex_lock(&queue_lock);
        offered++;
        pthread_cond_signal(&queue_changed);
        pthread_mutex_unlock(&queue_lock);
    }
    pthread_cond_broadcast(&queue_changed);
    for (int index = 0; index < WORKERS; index++) {
        pthread_join(threads[index], NULL);
    }
    return 0;
}
