#include "runtime/locks.h"

#include "runtime/aims.h"
#include "runtime/call.h"
#include "runtime/journal.h"
#include "runtime/labels.h"
#include "runtime/park.h"

#include <sys/mman.h>

enum { MASK_READER = 1, MASK_WRITER = 2, GUARD_SPINS = 200 };

static enum lock_mode mode_of(const struct lock_record *record) {
    if (engine.config.strict || lock_wants_order(&engine.locks, record)) {
        return LOCK_ORDERED;
    }
    return record->sample_from || engine.watches_locks ? LOCK_BOOKED : LOCK_ALONE;
}

struct lock_memo *locks_learn(struct thread *self, struct lock_memo *memo, void *lock) {
    struct lock_record *record = lock_find(&engine.locks, (uintptr_t)lock);
    self->meets_lock |= memo->lock != lock;
    *memo = (struct lock_memo){.lock = lock, .record = record, .mode = mode_of(record)};
    return memo;
}

void locks_forget(void *lock) {
    if (engine_is_live()) {
        lock_forget(&engine.locks, (uintptr_t)lock);
    }
}

void locks_forget_all(void) {
    SYS_CALL(SYS_madvise, &engine.locks, sizeof engine.locks, MADV_DONTNEED);
    engine.locks.costs = &engine.config.costs;
}

void locks_mark_signalling(struct thread *self) {
    self->journal.signalled = true;
    if (self->held_count) {
        struct lock_record *record = self->held[self->held_count - 1].memo.record;
        record->signals = record->conditional = true;
    }
}

static void drop_held(struct thread *self, uint32_t index) {
    for (self->held_count--; index < self->held_count; index++) {
        self->held[index] = self->held[index + 1];
    }
}

static int try_once(const struct lock_type *type, void *lock, const struct lock_record *record) {
    return type->yields_to_writers && record->writers_waiting ? EBUSY : type->try(lock);
}

/* The holder is probably about to release, and a spin is far cheaper than a sleep. */
static int try_spinning(const struct lock_type *type, void *lock,
                        const struct lock_record *record) {
    int status = try_once(type, lock, record);
    if (status == EBUSY && engine.spins) {
        int64_t end = engine_real_ns() + 2 * engine.config.costs.switch_ns;
        while (status == EBUSY && engine_real_ns() < end) {
            sys_relax();
            status = type->looks_free(lock) ? try_once(type, lock, record) : EBUSY;
        }
    }
    return status;
}

static struct wait wait_for(const struct thread *self, const struct lock_type *type,
                            const struct held_lock *held, vtime_t deadline) {
    bool ordered = held->memo.mode == LOCK_ORDERED;
    enum wait_kind kind = self->stack.top->limit && !type->kernel_wait ? WAIT_GATED_LOCK
                          : type->spins ? (ordered ? WAIT_SPIN : WAIT_HOST_SPIN)
                                        : (ordered ? WAIT_LOCK : WAIT_HOST_LOCK);
    return (struct wait){.kind = kind,
                         .key = held->key,
                         .mask = type->shared ? MASK_READER : MASK_WRITER,
                         .deadline = deadline,
                         .external = type->kernel_wait != NULL};
}

/* With the latch, which it has again on return. */
static int wait_in_kernel(struct thread *self, const struct lock_type *type, void *lock,
                          const struct wait *wait) {
    struct call call = {
        .wait = *wait, .attempt = type->kernel_wait, .context = lock, .modelled = true};
    call_will_block(self, &call);
    long status = call_run(self, &call);
    engine_lock(self);
    return status == CALL_TIMED_OUT ? ETIMEDOUT : (int)status;
}

/* With the latch. Returns EBUSY if the caller should try again. */
static int wait_once(struct thread *self, const struct lock_type *type, struct held_lock *held,
                     vtime_t deadline) {
    struct lock_record *record = held->memo.record;
    void *lock = held->memo.lock;
    struct park park = {.wait = wait_for(self, type, held, deadline),
                        .has_cause = type->looks_free,
                        .object = lock};
    vtime_t before = self->stack.clock;
    int status;
    if (type->kernel_wait) {
        status = wait_in_kernel(self, type, lock, &park.wait);
    } else {
        bool writer = type->has_readers && !type->shared;
        record->writers_waiting += writer;
        status = park_wait(self, &park) == PARK_TIMED_OUT ? ETIMEDOUT : EBUSY;
        record->writers_waiting -= writer && record->writers_waiting;
    }
    if (self->stack.clock > before) {
        held->waited = record->contended = true;
    }
    return status;
}

/* With the latch. Exact order leaves nothing to do; this is for a thread that a gate kept back, or
 * that another overtook within its leeway. */
static void follow_last_hold(struct thread *self, const struct held_lock *held, vtime_t arrival) {
    const struct lock_record *record = held->memo.record;
    if (!record->signals || self->stack.top->limit || (held->shared && record->last_shared)) {
        return;
    }
    thread_wait_until(self, record->busy_to);
    if (record->busy_from > arrival) {
        schedule_misorder(&tree->schedule, self->stack.clock - arrival);
    }
}

static int take_with_latch(struct thread *self, const struct lock_type *type,
                           struct held_lock *held, vtime_t deadline) {
    void *lock = held->memo.lock;
    int status = EBUSY;
    engine_lock(self);
    vtime_t arrival = self->stack.clock;
    do {
        uint32_t failed_tries = 0;
        if (held->memo.mode == LOCK_ORDERED && held->memo.record->signals &&
            deadline == VTIME_NEVER) {
            engine_take_rough_turn(self);
        } else if (held->memo.mode == LOCK_ORDERED) {
            failed_tries = engine_take_turn(self);
        }
        park_prepare(self, held->key);
        status = try_once(type, lock, held->memo.record);
        if (status == EBUSY && deadline == LOCKS_TRY) {
            self->failed_tries = failed_tries + 1;
        } else if (status == EBUSY) {
            status = wait_once(self, type, held, deadline);
        }
        park_finish(self, held->key);
    } while (status == EBUSY && deadline != LOCKS_TRY);
    if (held->memo.mode == LOCK_ORDERED && (status == 0 || status == EOWNERDEAD)) {
        follow_last_hold(self, held, arrival);
    }
    engine_unlock(self);
    return status;
}

/* Only where locks are watched. Returns as aims_open_lock. */
static vtime_t approach(struct thread *self, struct held_lock *held) {
    struct lock_memo *memo = &held->memo;
    if (memo->record->key != (uintptr_t)memo->lock) {
        *memo = *locks_learn(self, locks_memo(self, memo->lock), memo->lock);
    }
    if ((self->meets_lock || !memo->record->label) &&
        (engine.config.records || engine.aimed[AIM_LOCK])) {
        labels_meet(self, memo->record, memo->lock);
    }
    self->meets_lock = false;
    held->label = memo->record->label;
    return engine.aimed[AIM_LOCK] ? aims_open_lock(self, memo->record, memo->lock) : 0;
}

static void add_held(struct thread *self, struct held_lock *held, vtime_t fixed_ns) {
    if (self->held_count == THREAD_MAX_HELD) {
        __atomic_fetch_add(&engine.session->totals.untimed_holds, 1, __ATOMIC_RELAXED);
        drop_held(self, 0);
    }
    held->from = self->stack.clock;
    held->at = journal_position(self);
    self->held[self->held_count++] = *held;
    region_add_busy(&self->stack, fixed_ns);
}

void locks_take_as_is(struct thread *self, const struct lock_type *type, void *lock) {
    struct held_lock held = {.memo = *locks_learn(self, locks_memo(self, lock), lock),
                             .key = locks_key(type, lock)};
    add_held(self, &held, engine.watches_locks ? approach(self, &held) : 0);
}

int locks_take(struct thread *self, const struct lock_type *type, void *lock, vtime_t deadline) {
    struct lock_memo *memo = locks_memo(self, lock);
    if (deadline != VTIME_NEVER || type->kernel_wait || memo->mode != LOCK_BOOKED) {
        /* Whether a try or a timed wait succeeds depends on the order. But some allocators try
         * before every lock, so a try counts only once threads have met there. */
        struct lock_record *record = locks_learn(self, memo, lock)->record;
        record->signals |= type->kernel_wait ||
                           (deadline == LOCKS_TRY ? record->contended && !engine.config.mirrors
                                                  : deadline != VTIME_NEVER);
        memo->mode = mode_of(memo->record);
    }
    struct held_lock held = {
        .memo = *memo, .key = locks_key(type, lock), .shared = type->shared, .spins = type->spins};
    vtime_t fixed_ns = engine.watches_locks ? approach(self, &held) : 0;
    if (memo->mode == LOCK_ALONE ||
        (self->stack.top->limit && memo->mode == LOCK_ORDERED && !memo->record->signals)) {
        held.memo.mode = LOCK_BOOKED;
    }
    int status = EBUSY;
    if (held.memo.mode == LOCK_BOOKED) {
        __builtin_prefetch(held.memo.record, 1);
        status = deadline == LOCKS_TRY ? try_once(type, lock, held.memo.record)
                                       : try_spinning(type, lock, held.memo.record);
    }
    bool gives_up = deadline == LOCKS_TRY && engine.config.mirrors && held.memo.mode == LOCK_BOOKED;
    if (status == EBUSY && deadline == LOCKS_TRY && !gives_up) {
        held.memo.record->signals = held.memo.record->contended = true;
        held.memo.mode = LOCK_ORDERED;
    }
    if (status == EBUSY && !gives_up) {
        status = take_with_latch(self, type, &held, deadline);
    }
    if (status == 0 || status == EOWNERDEAD) {
        add_held(self, &held, fixed_ns);
    } else if (self->lock_aim_count) {
        aims_close_lock(self, lock);
    }
    region_charge(&self->stack, engine.config.costs.lock_ns);
    return status;
}

static void take_guard(struct lock_record *record) {
    for (int spins = 0; atomic_exchange_explicit(&record->guard, 1, memory_order_acquire);
         spins++) {
        if (spins < GUARD_SPINS && engine.spins) {
            sys_relax();
        } else {
            SYS_CALL(SYS_sched_yield);
        }
    }
}

/* Returns the computing that the hold is charged. */
static vtime_t book(struct thread *self, const struct lock_type *type,
                    const struct held_lock *held) {
    const struct region_frame *frame = self->stack.top;
    void *lock = held->memo.lock;
    struct lock_hold hold = {.thread = self->id,
                             .from = held->from,
                             .to = self->stack.clock,
                             .shared = held->shared,
                             .spins = type->spins,
                             .ordered = held->memo.mode == LOCK_ORDERED,
                             .moves_line = !frame->is_private,
                             .limit = frame->limit,
                             .rival_share = self->rival_share};
    struct lock_record *record = held->memo.record;
    if (record->key != (uintptr_t)lock) {
        record = lock_find(&engine.locks, (uintptr_t)lock);
    }
    take_guard(record);
    struct lock_charge charge = lock_book(&engine.locks, record, &hold);
    struct lock_memo learnt = {.lock = lock, .record = record, .mode = mode_of(record)};
    atomic_store_explicit(&record->guard, 0, memory_order_release);

    self->memos[key_hash((uintptr_t)lock, THREAD_MEMO_BITS)] = learnt;
    self->collisions += charge.collided || held->waited;
    journal_charge(self, charge.busy_ns);
    thread_wait_until(self, self->stack.clock + charge.idle_ns);
    if (self->overdue) {
        self->visit_at = 0;
    }
    return charge.busy_ns;
}

/* With the latch. Returns whether it woke a thread that was waiting on the target. */
static bool wake_waiters(struct thread *self, const struct lock_type *type, void *lock,
                         vtime_t at) {
    if (type->has_readers && !type->looks_free(lock)) {
        return false; /* whoever has it still, or again, will do the waking */
    }
    struct wakeup wakeup = {.key = locks_key(type, lock),
                            .mask = MASK_WRITER,
                            .count = 1,
                            .at = at,
                            .costless = self->stack.top->limit == 1};
    engine_stamp_shared(wakeup.key, at, 0);
    schedule_wake(&tree->schedule, &wakeup);
    if (type->has_readers) {
        wakeup.mask = MASK_READER;
        wakeup.count = UINT32_MAX;
        schedule_wake(&tree->schedule, &wakeup);
    }
    journal_charge(self, wakeup.cost_ns);
    return wakeup.woken;
}

static void wake_if_waiting(struct thread *self, const struct lock_type *type, void *lock) {
    if (queues_maybe_waiting(&tree->schedule.queues, locks_key(type, lock))) {
        engine_lock(self);
        wake_waiters(self, type, lock, self->stack.clock);
        engine_unlock(self);
    }
}

void locks_after_quick_give(struct thread *self, const struct lock_type *type,
                            const struct held_lock *held) {
    book(self, type, held);
    wake_if_waiting(self, type, held->memo.lock);
}

/* Null for a lock that another thread took, or that we lost track of. */
static struct held_lock *find_held(struct thread *self, const void *lock) {
    for (uint32_t index = self->held_count; index-- > 0;) {
        if (self->held[index].memo.lock == lock) {
            return &self->held[index];
        }
    }
    return NULL;
}

static int unlock_and_book(struct thread *self, const struct lock_type *type, void *lock,
                           bool latched) {
    struct held_lock *held = find_held(self, lock);
    vtime_t *charged_ns =
        held && engine.config.records ? journal_release(self, held, latched) : NULL;
    int status = type->unlock(lock);
    if (status == 0 && held) {
        vtime_t busy_ns = book(self, type, held);
        if (charged_ns) {
            *charged_ns += busy_ns;
        }
        drop_held(self, (uint32_t)(held - self->held));
    }
    return status;
}

static int give_in_order(struct thread *self, const struct lock_type *type, void *lock) {
    const struct held_lock *held = find_held(self, lock);
    bool waited = held && held->waited;
    vtime_t at = self->stack.clock;
    int status = unlock_and_book(self, type, lock, true);
    if (status == 0 && !wake_waiters(self, type, lock, at) && waited && !type->spins) {
        journal_charge(self, vtime_scale(engine.config.costs.syscall_ns, self->rival_share));
    }
    return status;
}

int locks_give_for_wait(struct thread *self, const struct lock_type *type, void *lock) {
    struct lock_record *record = lock_find(&engine.locks, (uintptr_t)lock);
    record->signals = record->conditional = true;
    int status = give_in_order(self, type, lock);
    if (self->lock_aim_count) {
        aims_close_lock(self, lock);
    }
    return status;
}

int locks_give(struct thread *self, const struct lock_type *type, void *lock) {
    const struct held_lock *held = find_held(self, lock);
    int status;
    if (held && held->memo.mode == LOCK_ORDERED) {
        engine_lock(self);
        if (held->memo.record->signals) {
            engine_take_rough_turn(self);
        } else {
            engine_take_turn(self);
        }
        status = give_in_order(self, type, lock);
        engine_unlock(self);
    } else if ((status = unlock_and_book(self, type, lock, false)) == 0) {
        wake_if_waiting(self, type, lock);
    }
    if (self->lock_aim_count) {
        aims_close_lock(self, lock);
    }
    return status;
}
