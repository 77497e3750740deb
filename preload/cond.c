/* Waiters queue in the coordinator, not in libc, which would take the mutex again where we cannot
 * see it. Signals go to both, for the sake of any waiter that had to step aside. */
#include "preload/layout.h"
#include "preload/mutex.h"
#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"
#include "runtime/park.h"
#include "runtime/runtimes.h"
#include "runtime/start.h"

static int wait_natively(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                         const struct timespec *time) {
    return time ? REAL(pthread_cond_clockwait)(cond, mutex, clock, TIMEOUT_TO_REAL(clock, time))
                : REAL(pthread_cond_wait)(cond, mutex);
}

static int succeed(void *mutex) {
    (void)mutex;
    return 0;
}

struct shared_wait {
    pthread_cond_t *cond;
    pthread_mutex_t *mutex;
    const struct timespec *end; /* CLOCK_MONOTONIC */
};

static long wait_in_libc(void *context, const struct timespec *slice) {
    (void)slice;
    const struct shared_wait *a = context;
    return a->end ? REAL(pthread_cond_clockwait)(a->cond, a->mutex, CLOCK_MONOTONIC, a->end)
                  : REAL(pthread_cond_wait)(a->cond, a->mutex);
}

/* A signal may come from a process that we do not follow, so libc must do the waiting, and with it
 * the unlocking and locking. Leaves the runtime. */
static int wait_shared(struct thread *self, pthread_cond_t *cond, pthread_mutex_t *mutex,
                       vtime_t deadline) {
    struct lock_type bookkeeping = *mutex_type(mutex);
    bookkeeping.unlock = succeed;
    struct timespec left = sys_ns_timespec(clock_left_ns(self, deadline));
    struct timespec end;
    struct shared_wait arguments = {
        cond, mutex, call_slice_end(CLOCK_MONOTONIC, deadline < VTIME_NEVER ? &left : NULL, &end)};
    struct call call = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = keys_shared(cond),
                                 .deadline = VTIME_NEVER,
                                 .external = true,
                                 .cancellable = true},
                        .attempt = wait_in_libc,
                        .context = &arguments,
                        .modelled = true};
    engine_lock(self);
    engine_take_turn(self);
    locks_give_for_wait(self, &bookkeeping, mutex);
    call_will_block(self, &call);
    int status = (int)call_run(self, &call);
    if (status == 0 || status == ETIMEDOUT || status == EOWNERDEAD) {
        locks_take_as_is(self, &bookkeeping, mutex);
    }
    /* If the target's time has passed more slowly, this is a spurious wake-up. */
    if (status == ETIMEDOUT && clock_left_ns(self, deadline) > SCHEDULE_SLACK_NS) {
        status = 0;
    } else if (status == ETIMEDOUT) {
        clock_reach(deadline);
    }
    engine_leave(self);
    return status;
}

static int wait_on(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                   const struct timespec *time) {
    start_runtime();
    if (!engine_is_live() || !timeout_is_valid(clock, time) || mutex_is_nested(mutex)) {
        return wait_natively(cond, mutex, clock, time);
    }
    pthread_testcancel();
    struct thread *self = engine_enter();
    if (!self) {
        return wait_natively(cond, mutex, clock, time);
    }
    if (layout_cond_is_shared(cond)) {
        return wait_shared(self, cond, mutex, clock_deadline_at(clock, time));
    }
    bool for_libomp = runtimes_at(self->caller) == RUNTIME_LIBOMP;
    struct park park = {.wait = {.kind = for_libomp ? runtimes_openmp_wait() : WAIT_SIGNAL,
                                 .key = keys_private(cond),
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
    uintptr_t key = layout_cond_is_shared(cond) ? keys_shared(cond) : keys_private(cond);
    int status = natively(cond);
    struct thread *self = engine_claim();
    if (!self) {
        engine_kick(key, UINT32_MAX);
        return status;
    }
    locks_mark_signalling(self);
    if (!queues_maybe_waiting(&tree->schedule.queues, key)) {
        engine_leave_quickly(self, 0);
        return status;
    }
    engine_catch_up(self);
    engine_lock(self);
    engine_take_rough_turn(self);
    engine_wake(self, key, 0, count);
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
