/* Mutexes, read-write locks and spin locks in virtual time.
 *
 * The program's own lock object always does the excluding, through its try and unlock operations,
 * so every type keeps its meaning and a thread that steps aside can still use it. */
#ifndef RUNTIME_LOCKS_H
#define RUNTIME_LOCKS_H

#include "runtime/keys.h"

#include <errno.h>

#define LOCKS_TRY ((vtime_t)-1) /* as a deadline: do not wait at all */

struct lock_type {
    int (*try)(void *lock); /* EBUSY if it is taken */
    int (*unlock)(void *lock);
    bool (*looks_free)(const void *lock);
    /* Set for locks whose waits only the kernel can end: those shared between processes, robust or
     * with a priority protocol. As a call's `attempt`, returning an error number. */
    long (*kernel_wait)(void *lock, const struct timespec *slice);
    bool shared;
    bool spins; /* and nothing says whether processes share it */
    bool has_readers;
    bool yields_to_writers;
};

static inline uintptr_t locks_key(const struct lock_type *type, const void *lock) {
    return type->kernel_wait || type->spins ? keys_shared(lock) : keys_private(lock);
}

/* From inside the runtime, which they do not leave. `deadline` is in target time. */
int locks_take(struct thread *self, const struct lock_type *type, void *lock, vtime_t deadline);

/* Likewise, for a lock that libc has taken for the thread. Holding that, it waits for nobody. */
void locks_take_as_is(struct thread *self, const struct lock_type *type, void *lock);

/* With the engine's latch, at the thread's turn. Marks the lock as one that signals. */
int locks_give_for_wait(struct thread *self, const struct lock_type *type, void *lock);

/* The innermost lock that the thread holds guards a condition. */
void locks_mark_signalling(struct thread *self);

void locks_forget(void *lock);

/* In a child of fork, where the threads that were using the records are gone. */
void locks_forget_all(void);

/* The slow halves of the two functions below. */
struct lock_memo *locks_learn(struct thread *self, struct lock_memo *memo, void *lock);
int locks_give(struct thread *self, const struct lock_type *type, void *lock);
void locks_after_quick_give(struct thread *self, const struct lock_type *type,
                            const struct held_lock *held);

static inline struct lock_memo *locks_memo(struct thread *self, void *lock) {
    struct lock_memo *memo = &self->memos[key_hash((uintptr_t)lock, THREAD_MEMO_BITS)];
    return memo->lock == lock ? memo : locks_learn(self, memo, lock);
}

/* As engine_enter, for taking `lock`. Look at the lock's own memory only afterwards: a cache miss
 * on it would otherwise count twice, as the program's time and in the model. */
__attribute__((always_inline)) static inline struct thread *locks_enter(void *lock) {
    struct thread *self = engine_claim();
    if (self) {
        if (locks_memo(self, lock)->mode != LOCK_ALONE) {
            sys_drain(); /* what follows is not timed, so the program's work must not spill into it
                          */
        }
        engine_catch_up(self);
    }
    return self;
}

/* Takes the lock and leaves the runtime. With a constant `type`, a lock that one thread has to
 * itself costs no call but the real one. */
__attribute__((always_inline)) static inline int
locks_acquire(struct thread *self, const struct lock_type *type, void *lock, vtime_t deadline) {
    const struct lock_memo *memo = locks_memo(self, lock);
    int status = EBUSY;
    if (memo->mode == LOCK_ALONE &&
        (deadline == VTIME_NEVER || (deadline == LOCKS_TRY && !memo->record->contended)) &&
        !type->kernel_wait && !type->yields_to_writers && !memo->record->signals &&
        self->held_count < THREAD_MAX_HELD) {
        status = type->try(lock);
    }
    if (status == EBUSY) {
        status = locks_take(self, type, lock, deadline);
        engine_leave(self);
        return status;
    }
    self->held[self->held_count] =
        (struct held_lock){.memo = *memo, .from = self->stack.clock, .shared = type->shared};
    self->held_count += status == 0;
    engine_leave_quickly(self, engine.overheads.lock_ns);
    return status;
}

/* The whole of an unlock's wrapper. */
__attribute__((always_inline)) static inline int locks_release(const struct lock_type *type,
                                                               void *lock) {
    struct thread *self = engine_claim();
    if (!self) {
        int status = type->unlock(lock);
        engine_kick(locks_key(type, lock), type->has_readers ? UINT32_MAX : 1);
        return status;
    }
    const struct held_lock *held = &self->held[(self->held_count - 1) % THREAD_MAX_HELD];
    if (!self->held_count || held->memo.lock != lock || held->memo.mode != LOCK_ALONE) {
        /* The stores of the critical section are part of its cost; the real unlock would wait for
         * them in the same way. */
        atomic_thread_fence(memory_order_seq_cst);
        sys_drain();
        engine_catch_up(self);
        int status = locks_give(self, type, lock);
        engine_leave(self);
        return status;
    }
    struct held_lock hold = *held;
    engine_catch_up(self);
    int status = type->unlock(lock);
    self->held_count -= status == 0;
    if (status) {
        engine_leave(self);
    } else if (lock_is_alone(hold.memo.record, self->id) && !self->overdue &&
               !queues_maybe_waiting(&tree->schedule.queues, locks_key(type, lock))) {
        lock_book_alone(hold.memo.record, hold.from, self->stack.clock, hold.shared);
        engine_leave_quickly(self, engine.overheads.lock_ns);
    } else {
        locks_after_quick_give(self, type, &hold);
        engine_leave(self);
    }
    return status;
}

#endif
