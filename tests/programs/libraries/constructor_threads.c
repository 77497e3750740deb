/* Runs two threads to their end before main, and leaves a third waiting. */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static sem_t go;
static pthread_t lingering;
static int counter;

static void body(UNUSED int id) { locked_increments(&mutex, &counter, 20); }

static void *linger(void *unused) {
    OK(sem_wait(&go));
    body(0);
    return unused;
}

__attribute__((constructor)) static void start_early_threads(void) {
    OK(sem_init(&go, 0, 0));
    lingering = spawn(linger, NULL);
    run_workers(2, body);
}

int finish_early_threads(void) {
    OK(sem_post(&go));
    join(lingering);
    return counter;
}
