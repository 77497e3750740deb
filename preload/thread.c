#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"
#include "runtime/journal.h"
#include "runtime/park.h"
#include "runtime/runtimes.h"
#include "runtime/threads.h"

#include <errno.h>

WRAPPER int pthread_create(pthread_t *handle, const pthread_attr_t *attributes,
                           void *(*routine)(void *), void *argument) {
    struct thread *self = engine_enter();
    if (self) {
        runtimes_meet((const void *)routine);
    }
    struct thread *child = self ? threads_prepare(self, routine, argument) : NULL;
    uint32_t id = child ? child->id : 0;
    if (self) {
        engine_leave(self);
    }
    if (!child) {
        return REAL(pthread_create)(handle, attributes, routine, argument);
    }
    /* Outside the runtime: this calls the program's allocator, and its cost is the program's. */
    int status = REAL(pthread_create)(handle, attributes, threads_main, child);
    if (engine_enter()) {
        threads_created(self, child, id, status == 0 ? handle : NULL);
        engine_leave(self);
    }
    return status;
}

struct join {
    pthread_t handle;
    void **result;
};

static long join_natively(void *context, const struct timespec *slice) {
    const struct join *join = context;
    struct timespec end;
    int status = REAL(pthread_clockjoin_np)(join->handle, join->result, CLOCK_MONOTONIC,
                                            call_slice_end(CLOCK_MONOTONIC, slice, &end));
    return status == ETIMEDOUT ? CALL_TIMED_OUT : status;
}

WRAPPER int pthread_clockjoin_np(pthread_t handle, void **result, clockid_t clock,
                                 const struct timespec *time) {
    struct thread *self = timeout_is_valid(clock, time) ? engine_enter() : NULL;
    if (!self) {
        return REAL(pthread_clockjoin_np)(handle, result, clock, TIMEOUT_TO_REAL(clock, time));
    }
    struct call call = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = threads_key(handle),
                                 .deadline = VTIME_NEVER,
                                 .cancellable = true},
                        .attempt = join_natively,
                        .context = &(struct join){handle, result},
                        .modelled = true};
    engine_lock(self);
    struct thread *target = threads_find(handle);
    if (target && target != self) {
        call.wait.deadline = clock_deadline_at(clock, time);
        call_will_block(self, &call);
    } else if (target || !time) {
        engine_unlock(self);
    } else {
        /* It has ended on the target, or we never knew it. */
        engine_unlock(self);
        engine_leave(self);
        return REAL(pthread_clockjoin_np)(handle, result, clock, TIMEOUT_TO_REAL(clock, time));
    }
    long status = call_run(self, &call);
    if (engine.config.records && status == 0) {
        engine_latch();
        JOURNAL(self, .type = EVENT_JOINED, .key = call.wait.key);
        engine_unlatch();
    }
    engine_leave(self);
    return status == CALL_TIMED_OUT ? ETIMEDOUT : (int)status;
}

WRAPPER int pthread_timedjoin_np(pthread_t handle, void **result, const struct timespec *time) {
    return pthread_clockjoin_np(handle, result, CLOCK_REALTIME, time);
}

WRAPPER int pthread_join(pthread_t handle, void **result) {
    return pthread_clockjoin_np(handle, result, CLOCK_REALTIME, NULL);
}

WRAPPER int pthread_tryjoin_np(pthread_t handle, void **result) {
    engine_poll();
    return REAL(pthread_tryjoin_np)(handle, result);
}

WRAPPER int pthread_cancel(pthread_t handle) {
    engine_poll();
    int status = REAL(pthread_cancel)(handle);
    struct thread *self = status == 0 ? engine_enter() : NULL;
    if (self) {
        engine_lock(self);
        struct thread *target = threads_find(handle);
        if (target) {
            park_cancel(self, target);
        }
        engine_unlock(self);
        engine_leave(self);
    }
    return status;
}
