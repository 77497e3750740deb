/* Waiters queue in the coordinator, not in libc, which would take the mutex again where we cannot
 * see it. Signals go to both, for the sake of any waiter that had to step aside. */
#include "preload/layout.h"
#include "preload/mutex.h"
#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/park.h"
#include "runtime/start.h"

static int wait_natively(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                         const struct timespec *time) {
    return time ? REAL(pthread_cond_clockwait)(cond, mutex, clock, TIMEOUT_TO_REAL(clock, time))
                : REAL(pthread_cond_wait)(cond, mutex);
}

static int wait_on(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                   const struct timespec *time) {
    start_runtime();
    if (!engine_is_live() || !timeout_is_valid(clock, time) || layout_cond_is_shared(cond) ||
        mutex_is_nested(mutex)) {
        return wait_natively(cond, mutex, clock, time);
    }
    pthread_testcancel();
    struct thread *self = engine_enter();
    if (!self) {
        return wait_natively(cond, mutex, clock, time);
    }
    struct park park = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = (uintptr_t)cond,
                                 .deadline = clock_deadline_at(clock, time),
                                 .cancellable = true}};
    const struct lock_type *type = mutex_type(mutex);
    enum park_result result = PARK_RETRY;
    engine_lock(self);
    engine_take_rough_turn(self);
    park_prepare(self, park.wait.key);
    int status = locks_give_for_wait(self, type, mutex);
    if (status == 0) {
        result = park_wait(self, &park);
    }
    park_finish(self, park.wait.key);
    engine_unlock(self);
    if (status == 0) {
        status = locks_take(self, type, mutex, VTIME_NEVER);
    }
    engine_leave(self);
    if (result == PARK_CANCELLED) {
        pthread_testcancel();
    }
    return status == 0 && result == PARK_TIMED_OUT ? ETIMEDOUT : status;
}

WRAPPER int pthread_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex) {
    return wait_on(cond, mutex, CLOCK_REALTIME, NULL);
}

WRAPPER int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                                   const struct timespec *time) {
    start_runtime(); /* which finds out where the clock is kept */
    return wait_on(cond, mutex, layout_cond_clock(cond), time);
}

WRAPPER int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                                   const struct timespec *time) {
    return wait_on(cond, mutex, clock, time);
}

/* Once a waiter is woken it may destroy the variable, so libc's part comes first. */
static int notify(pthread_cond_t *cond, int (*natively)(pthread_cond_t *), uint32_t count) {
    int status = natively(cond);
    struct thread *self = engine_claim();
    if (!self) {
        engine_kick((uintptr_t)cond);
        return status;
    }
    locks_mark_signalling(self);
    if (!queues_maybe_waiting(&engine.schedule.queues, (uintptr_t)cond)) {
        engine_leave_quickly(self, 0);
        return status;
    }
    engine_catch_up(self);
    engine_lock(self);
    engine_take_rough_turn(self);
    engine_wake(self, (uintptr_t)cond, 0, count);
    engine_unlock(self);
    engine_leave(self);
    return status;
}

WRAPPER int pthread_cond_signal(pthread_cond_t *cond) {
    return notify(cond, REAL(pthread_cond_signal), 1);
}

WRAPPER int pthread_cond_broadcast(pthread_cond_t *cond) {
    return notify(cond, REAL(pthread_cond_broadcast), UINT32_MAX);
}
