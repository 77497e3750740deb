/* C11 threads. glibc builds them on its pthread types, but calls those functions directly. */
#include "preload/real.h"

#include <errno.h>
#include <stdint.h>
#include <threads.h>

static int status_of(int error) {
    switch (error) {
    case 0:
        return thrd_success;
    case ENOMEM:
        return thrd_nomem;
    case ETIMEDOUT:
        return thrd_timedout;
    case EBUSY:
        return thrd_busy;
    default:
        return thrd_error;
    }
}

/* On x86-64 a routine's int result comes back where a pointer would, and thrd_join narrows it. */
WRAPPER int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument) {
    return status_of(
        pthread_create(thread, NULL, (void *(*)(void *))(void (*)(void))routine, argument));
}

WRAPPER int thrd_join(thrd_t thread, int *result) {
    void *value = NULL;
    int error = pthread_join(thread, &value);
    if (result && !error) {
        *result = (int)(uintptr_t)value;
    }
    return status_of(error);
}

WRAPPER int thrd_sleep(const struct timespec *time, struct timespec *left) {
    int error = clock_nanosleep(CLOCK_REALTIME, 0, time, left);
    return error == EINTR ? -1 : error ? -2 : 0;
}

WRAPPER void thrd_yield(void) { sched_yield(); }

WRAPPER void call_once(once_flag *flag, void (*routine)(void)) {
    pthread_once((pthread_once_t *)flag, routine);
}

WRAPPER int mtx_lock(mtx_t *mutex) { return status_of(pthread_mutex_lock((void *)mutex)); }
WRAPPER int mtx_trylock(mtx_t *mutex) { return status_of(pthread_mutex_trylock((void *)mutex)); }
WRAPPER int mtx_unlock(mtx_t *mutex) { return status_of(pthread_mutex_unlock((void *)mutex)); }

WRAPPER int mtx_timedlock(mtx_t *mutex, const struct timespec *time) {
    return status_of(pthread_mutex_timedlock((void *)mutex, time));
}

WRAPPER int cnd_signal(cnd_t *cond) { return status_of(pthread_cond_signal((void *)cond)); }
WRAPPER int cnd_broadcast(cnd_t *cond) { return status_of(pthread_cond_broadcast((void *)cond)); }

WRAPPER int cnd_wait(cnd_t *cond, mtx_t *mutex) {
    return status_of(pthread_cond_wait((void *)cond, (void *)mutex));
}

WRAPPER int cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *time) {
    return status_of(pthread_cond_timedwait((void *)cond, (void *)mutex, time));
}
