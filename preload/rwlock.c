#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"
#include "runtime/locks.h"

/* Of glibc's state word: a writer has the lock, and above that the count of readers. */
enum { STATE_WRITE_LOCKED = 2, STATE_READERS_SHIFT = 3 };

static int try_read(void *lock) { return REAL(pthread_rwlock_tryrdlock)(lock); }
static int try_write(void *lock) { return REAL(pthread_rwlock_trywrlock)(lock); }
static int unlock_rwlock(void *lock) { return REAL(pthread_rwlock_unlock)(lock); }

static bool rwlock_looks_free(const void *lock) {
    unsigned state =
        __atomic_load_n(&((const pthread_rwlock_t *)lock)->__data.__readers, __ATOMIC_RELAXED);
    return !(state & STATE_WRITE_LOCKED) && !(state >> STATE_READERS_SHIFT);
}

static int take_natively(pthread_rwlock_t *lock, bool shared, clockid_t clock,
                         const struct timespec *time) {
    if (!time) {
        return (shared ? REAL(pthread_rwlock_rdlock) : REAL(pthread_rwlock_wrlock))(lock);
    }
    return (shared ? REAL(pthread_rwlock_clockrdlock)
                   : REAL(pthread_rwlock_clockwrlock))(lock, clock, time);
}

static long wait_natively(void *lock, bool shared, const struct timespec *slice) {
    struct timespec end;
    int status =
        take_natively(lock, shared, CLOCK_MONOTONIC, call_slice_end(CLOCK_MONOTONIC, slice, &end));
    return status == ETIMEDOUT ? CALL_TIMED_OUT : status;
}

static long wait_to_read(void *lock, const struct timespec *slice) {
    return wait_natively(lock, true, slice);
}

static long wait_to_write(void *lock, const struct timespec *slice) {
    return wait_natively(lock, false, slice);
}

#define RWLOCK .unlock = unlock_rwlock, .looks_free = rwlock_looks_free, .has_readers = true
#define READER RWLOCK, .try = try_read, .shared = true
#define WRITER RWLOCK, .try = try_write
static const struct lock_type reader = {READER};
static const struct lock_type polite_reader = {READER, .yields_to_writers = true};
static const struct lock_type kernel_reader = {READER, .kernel_wait = wait_to_read};
static const struct lock_type writer = {WRITER};
static const struct lock_type kernel_writer = {WRITER, .kernel_wait = wait_to_write};

static const struct lock_type *type_of(const pthread_rwlock_t *lock, bool shared) {
    if (lock->__data.__shared) {
        return shared ? &kernel_reader : &kernel_writer;
    }
    bool polite = lock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    return !shared ? &writer : polite ? &polite_reader : &reader;
}

static int take(pthread_rwlock_t *lock, bool shared, clockid_t clock, const struct timespec *time) {
    struct thread *self = timeout_is_valid(clock, time) ? locks_enter(lock) : NULL;
    if (self && lock->__data.__cur_writer == self->tid) {
        engine_leave(self);
        return EDEADLK;
    }
    return self ? locks_acquire(self, type_of(lock, shared), lock, clock_deadline_at(clock, time))
                : take_natively(lock, shared, clock, TIMEOUT_TO_REAL(clock, time));
}

static int try_to_take(pthread_rwlock_t *lock, bool shared) {
    struct thread *self = locks_enter(lock);
    return self ? locks_acquire(self, type_of(lock, shared), lock, LOCKS_TRY)
                : type_of(lock, shared)->try(lock);
}

#define RWLOCK_WRAPPERS(mode, shared)                                                              \
    WRAPPER int pthread_rwlock_##mode(pthread_rwlock_t *lock) {                                    \
        return take(lock, shared, CLOCK_REALTIME, NULL);                                           \
    }                                                                                              \
    WRAPPER int pthread_rwlock_try##mode(pthread_rwlock_t *lock) {                                 \
        return try_to_take(lock, shared);                                                          \
    }                                                                                              \
    WRAPPER int pthread_rwlock_timed##mode(pthread_rwlock_t *lock, const struct timespec *time) {  \
        return take(lock, shared, CLOCK_REALTIME, time);                                           \
    }                                                                                              \
    WRAPPER int pthread_rwlock_clock##mode(pthread_rwlock_t *lock, clockid_t clock,                \
                                           const struct timespec *time) {                          \
        return take(lock, shared, clock, time);                                                    \
    }

RWLOCK_WRAPPERS(rdlock, true)
RWLOCK_WRAPPERS(wrlock, false)

WRAPPER int pthread_rwlock_unlock(pthread_rwlock_t *lock) {
    return locks_release(type_of(lock, false), lock);
}

WRAPPER int pthread_rwlock_destroy(pthread_rwlock_t *lock) {
    locks_forget(lock);
    return REAL(pthread_rwlock_destroy)(lock);
}
