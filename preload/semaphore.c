/* The count stays in libc's semaphore, where handlers and other processes can reach it. */
#include "preload/layout.h"
#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"
#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/park.h"

#include <errno.h>

static long wait_in_kernel(void *semaphore, const struct timespec *slice) {
    if (!slice) {
        return REAL(sem_wait)(semaphore);
    }
    struct timespec end;
    int status = REAL(sem_clockwait)(semaphore, CLOCK_MONOTONIC,
                                     call_slice_end(CLOCK_MONOTONIC, slice, &end));
    return status && errno == ETIMEDOUT ? CALL_TIMED_OUT : status;
}

/* With the latch. These return an error number: EAGAIN to try again, ECANCELED for a cancellation.
 */

static int wait_shared(struct thread *self, sem_t *semaphore, const struct wait *wait) {
    struct call call = {
        .wait = *wait, .attempt = wait_in_kernel, .context = semaphore, .modelled = true};
    call.wait.external = true;
    call_will_block(self, &call);
    long status = call_run(self, &call);
    engine_lock(self);
    return status == CALL_TIMED_OUT ? ETIMEDOUT : status ? errno : 0;
}

static int wait_private(struct thread *self, const struct wait *wait) {
    static const int errors[] = {[PARK_RETRY] = EAGAIN,
                                 [PARK_TIMED_OUT] = ETIMEDOUT,
                                 [PARK_BROKEN] = EAGAIN,
                                 [PARK_INTERRUPTED] = EINTR,
                                 [PARK_CANCELLED] = ECANCELED};
    return errors[park_wait(self, &(struct park){.wait = *wait, .interruptible = true})];
}

static uintptr_t key_of(const sem_t *semaphore) {
    return layout_semaphore_is_shared(semaphore) ? keys_shared(semaphore) : keys_private(semaphore);
}

/* Leaves the runtime. */
static int take(struct thread *self, sem_t *semaphore, bool waits, vtime_t deadline) {
    struct wait wait = {
        .kind = WAIT_SIGNAL, .key = key_of(semaphore), .deadline = deadline, .cancellable = true};
    int error;
    engine_lock(self);
    do {
        uint32_t failed_tries = engine_take_turn(self);
        bool shared = layout_semaphore_is_shared(semaphore);
        park_prepare(self, wait.key);
        error = REAL(sem_trywait)(semaphore) ? errno : 0;
        if (error == EAGAIN && !waits) {
            self->failed_tries = failed_tries + 1;
        } else if (error == EAGAIN && !shared) {
            error = wait_private(self, &wait);
        }
        park_finish(self, wait.key);
        if (error == EAGAIN && waits && shared) {
            error = wait_shared(self, semaphore, &wait);
        }
    } while (error == EAGAIN && waits && !tree->aside);
    int left = 0;
    if (engine.config.records && !error && sem_getvalue(semaphore, &left) == 0) {
        JOURNAL(self, .type = EVENT_TAKE, .key = wait.key, .amount = left);
    }
    region_charge(&self->stack, engine.config.costs.lock_ns);
    engine_unlock(self);
    engine_leave(self);
    return error;
}

static int finish(int error, int errno_before) {
    errno = error ? error : errno_before;
    return error ? -1 : 0;
}

static int wait_until(sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    int errno_before = errno;
    int error;
    do {
        pthread_testcancel();
        struct thread *self = timeout_is_valid(clock, time) ? engine_enter() : NULL;
        if (!self) {
            return time ? REAL(sem_clockwait)(semaphore, clock, TIMEOUT_TO_REAL(clock, time))
                        : REAL(sem_wait)(semaphore);
        }
        error = take(self, semaphore, true, clock_deadline_at(clock, time));
    } while (error == ECANCELED || error == EAGAIN);
    return finish(error, errno_before);
}

WRAPPER int sem_wait(sem_t *semaphore) { return wait_until(semaphore, CLOCK_REALTIME, NULL); }

WRAPPER int sem_timedwait(sem_t *semaphore, const struct timespec *time) {
    return wait_until(semaphore, CLOCK_REALTIME, time);
}

WRAPPER int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    return wait_until(semaphore, clock, time);
}

WRAPPER int sem_trywait(sem_t *semaphore) {
    int errno_before = errno;
    struct thread *self = engine_enter();
    return self ? finish(take(self, semaphore, false, VTIME_NEVER), errno_before)
                : REAL(sem_trywait)(semaphore);
}

WRAPPER int sem_post(sem_t *semaphore) {
    struct thread *self = engine_enter();
    uintptr_t key = key_of(semaphore); /* now, since a waiter may destroy it at once */
    if (!self) {
        int status = REAL(sem_post)(semaphore);
        engine_kick(key, UINT32_MAX);
        return status;
    }
    engine_lock(self);
    engine_take_turn(self);
    int status = REAL(sem_post)(semaphore);
    JOURNAL(self, .type = EVENT_POST, .key = key);
    engine_wake(self, key, 0, 1);
    region_charge(&self->stack, engine.config.costs.lock_ns);
    engine_unlock(self);
    engine_leave(self);
    return status;
}
