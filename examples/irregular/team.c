#include "team.h"

#include "options.h"

#include <err.h>
#include <pthread.h>
#include <stdint.h>

_Thread_local unsigned team_member;

static pthread_t threads[MOST_THREADS];
static pthread_barrier_t barrier;
static void (*present_job)(void); /* NULL to stop */

static bool take_part(void) {
    pthread_barrier_wait(&barrier);
    if (!present_job) {
        return false;
    }
    present_job();
    pthread_barrier_wait(&barrier);
    return true;
}

static void *serve(void *member) {
    team_member = (uintptr_t)member;
    while (take_part()) {
    }
    return NULL;
}

void team_start(void) {
    pthread_barrier_init(&barrier, NULL, options.threads);
    for (uintptr_t member = 1; member < options.threads; member++) {
        if (pthread_create(&threads[member], NULL, serve, (void *)member) != 0) {
            errx(1, "cannot start %u threads; try fewer --threads", options.threads);
        }
    }
}

void team_run(void (*job)(void)) {
    present_job = job;
    take_part();
}

void team_stop(void) {
    team_run(NULL);
    for (unsigned member = 1; member < options.threads; member++) {
        pthread_join(threads[member], NULL);
    }
}
