#include "preload/real.h"
#include "runtime/locks.h"

static int try_spin(void *lock) { return REAL(pthread_spin_trylock)(lock); }

static int unlock_spin(void *lock) {
    int status = REAL(pthread_spin_unlock)(lock);
    /* libc's is a plain store, which could pass our look at the waiters. */
    atomic_thread_fence(memory_order_seq_cst);
    return status;
}

/* On x86, glibc counts a spin lock down from one. */
static bool spin_looks_free(const void *lock) { return *(const pthread_spinlock_t *)lock > 0; }

static const struct lock_type spin_lock = {
    .try = try_spin, .unlock = unlock_spin, .looks_free = spin_looks_free, .spins = true};

WRAPPER int pthread_spin_lock(pthread_spinlock_t *lock) {
    struct thread *self = locks_enter((void *)lock);
    return self ? locks_acquire(self, &spin_lock, (void *)lock, VTIME_NEVER)
                : REAL(pthread_spin_lock)(lock);
}

WRAPPER int pthread_spin_trylock(pthread_spinlock_t *lock) {
    struct thread *self = locks_enter((void *)lock);
    return self ? locks_acquire(self, &spin_lock, (void *)lock, LOCKS_TRY)
                : REAL(pthread_spin_trylock)(lock);
}

WRAPPER int pthread_spin_unlock(pthread_spinlock_t *lock) {
    return locks_release(&spin_lock, (void *)lock);
}
