#include "preload/mutex.h"

#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"

/* The kind is part of glibc's ABI, since static initialisers set it. */
enum { KIND_TYPE = 3, KIND_NEEDS_KERNEL = 16 | 32 | 64 | 128 };

static int try_mutex(void *mutex) { return REAL(pthread_mutex_trylock)(mutex); }
static int unlock_mutex(void *mutex) { return REAL(pthread_mutex_unlock)(mutex); }

static bool mutex_looks_free(const void *mutex) {
    return !__atomic_load_n(&((const pthread_mutex_t *)mutex)->__data.__lock, __ATOMIC_RELAXED);
}

static long wait_for_mutex(void *mutex, const struct timespec *slice) {
    struct timespec end;
    int status =
        slice ? REAL(pthread_mutex_timedlock)(mutex, call_slice_end(CLOCK_REALTIME, slice, &end))
              : REAL(pthread_mutex_lock)(mutex);
    return status == ETIMEDOUT ? CALL_TIMED_OUT : status;
}

static const struct lock_type plain_mutex = {
    .try = try_mutex, .unlock = unlock_mutex, .looks_free = mutex_looks_free};
static const struct lock_type kernel_mutex = {.try = try_mutex,
                                              .unlock = unlock_mutex,
                                              .looks_free = mutex_looks_free,
                                              .kernel_wait = wait_for_mutex};

const struct lock_type *mutex_type(const pthread_mutex_t *mutex) {
    return mutex->__data.__kind & KIND_NEEDS_KERNEL ? &kernel_mutex : &plain_mutex;
}

bool mutex_is_nested(const pthread_mutex_t *mutex) {
    return (mutex->__data.__kind & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE &&
           mutex->__data.__count > 1;
}

/* A second lock by the owner counts up, or is an error. Either way it never waits. */
static bool is_relock(const struct thread *self, const pthread_mutex_t *mutex) {
    int type = mutex->__data.__kind & KIND_TYPE;
    return (type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK) &&
           mutex->__data.__owner == self->tid;
}

/* Null if libc should take the mutex by itself. */
__attribute__((always_inline)) static inline struct thread *enter_for(pthread_mutex_t *mutex) {
    struct thread *self = locks_enter(mutex);
    if (self && __builtin_expect(is_relock(self, mutex), 0)) {
        engine_leave_quickly(self, engine.overheads.resume_ns);
        return NULL;
    }
    return self;
}

WRAPPER int pthread_mutex_lock(pthread_mutex_t *mutex) {
    struct thread *self = enter_for(mutex);
    if (!self) {
        return REAL(pthread_mutex_lock)(mutex);
    }
    /* Two calls, so that the common one has a constant type. */
    return mutex_type(mutex) == &plain_mutex
               ? locks_acquire(self, &plain_mutex, mutex, VTIME_NEVER)
               : locks_acquire(self, &kernel_mutex, mutex, VTIME_NEVER);
}

WRAPPER int pthread_mutex_trylock(pthread_mutex_t *mutex) {
    struct thread *self = enter_for(mutex);
    return self ? locks_acquire(self, mutex_type(mutex), mutex, LOCKS_TRY)
                : REAL(pthread_mutex_trylock)(mutex);
}

WRAPPER int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
                                    const struct timespec *time) {
    struct thread *self = timeout_is_valid(clock, time) ? enter_for(mutex) : NULL;
    return self ? locks_acquire(self, mutex_type(mutex), mutex, clock_deadline_at(clock, time))
                : REAL(pthread_mutex_clocklock)(mutex, clock, TIMEOUT_TO_REAL(clock, time));
}

WRAPPER int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *time) {
    return pthread_mutex_clocklock(mutex, CLOCK_REALTIME, time);
}

WRAPPER int pthread_mutex_unlock(pthread_mutex_t *mutex) {
    if (mutex_is_nested(mutex)) {
        return REAL(pthread_mutex_unlock)(mutex);
    }
    return mutex_type(mutex) == &plain_mutex ? locks_release(&plain_mutex, mutex)
                                             : locks_release(&kernel_mutex, mutex);
}

WRAPPER int pthread_mutex_destroy(pthread_mutex_t *mutex) {
    locks_forget(mutex);
    return REAL(pthread_mutex_destroy)(mutex);
}
