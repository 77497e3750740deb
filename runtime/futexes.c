#include "runtime/futexes.h"

#include "runtime/call.h"
#include "runtime/clock.h"
#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/runtimes.h"

#include <errno.h>
#include <linux/futex.h>

struct futex {
    uint32_t *word;
    int operation;
    uint32_t value;
    const struct timespec *timeout;
    uint32_t bits;
    uintptr_t key;
    bool for_libgomp;
};

static long attempt_wait(void *context, const struct timespec *slice) {
    const struct futex *futex = context;
    struct timespec end;
    long status = SYS_CALL(
        SYS_futex, futex->word, FUTEX_WAIT_BITSET | (futex->operation & FUTEX_PRIVATE_FLAG),
        futex->value, call_slice_end(CLOCK_MONOTONIC, slice, &end), NULL, futex->bits);
    errno = status < 0 ? (int)-status : 0;
    return status == -ETIMEDOUT ? CALL_TIMED_OUT : status < 0 ? -1 : 0;
}

/* The word has changed already on the host. If a wake-up that is still to come on the target went
 * with that, the thread would have waited for it. */
static void follow_last_wake(struct thread *self, const struct wait *wait) {
    const struct stamp *stamp = stamps_find(&tree->stamps, wait->key);
    if (stamp && stamp->clock > self->stack.clock) {
        schedule_wait(&tree->schedule, &self->actor, wait, engine_real_ns());
        self->stamps_seen = 0;
        engine_rejoin(self, false);
    }
}

static long wait_on(struct thread *self, struct futex *futex, vtime_t deadline) {
    struct call call = {.wait = {.kind = futex->for_libgomp ? runtimes_openmp_wait() : WAIT_SIGNAL,
                                 .key = futex->key,
                                 .mask = futex->bits,
                                 .deadline = deadline,
                                 .external = true},
                        .attempt = attempt_wait,
                        .context = futex,
                        .modelled = true};
    long status = -EAGAIN;
    engine_lock(self);
    if (__atomic_load_n(futex->word, __ATOMIC_SEQ_CST) == futex->value) {
        int errno_before = errno;
        call_will_block(self, &call);
        status = call_run(self, &call);
        status = status == CALL_TIMED_OUT ? -ETIMEDOUT : status ? -errno : 0;
        errno = errno_before;
    } else {
        follow_last_wake(self, &call.wait);
        region_charge(&self->stack,
                      call.wait.kind == WAIT_SPIN ? 0 : engine.config.costs.syscall_ns);
        engine_unlock(self);
    }
    engine_leave(self);
    return status;
}

/* The last to reach a barrier on the host need not be the last on the target. */
static void await_the_latest(struct thread *self, uintptr_t key) {
    struct queues *queues = &tree->schedule.queues;
    struct actor *latest = &self->actor;
    for (struct actor *actor = NULL; (actor = queues_next(queues, key, actor));) {
        latest = actor->clock > latest->clock ? actor : latest;
    }
    thread_wait_until(self, latest->clock);
}

static long wake(struct thread *self, const struct futex *futex) {
    bool spun = futex->for_libgomp && runtimes_openmp_wait() == WAIT_SPIN;
    engine_lock(self);
    if (futex->for_libgomp && futex->value == INT_MAX) {
        await_the_latest(self, futex->key);
    }
    vtime_t clock = self->stack.clock;
    uint64_t events = engine.session->stream.events;
    if (!engine_wake(self, futex->key, futex->bits, futex->value) && !spun) {
        region_charge(&self->stack, engine.config.costs.syscall_ns);
    }
    bool journalled = engine.session->stream.events != events;
    stamps_set(&tree->stamps, futex->key, clock, journalled ? engine.session->stream.events : 0);
    engine_unlock(self);
    long woken =
        SYS_CALL(SYS_futex, futex->word, futex->operation, futex->value, NULL, NULL, futex->bits);
    engine_leave(self);
    return woken;
}

long futexes_call(const long a[FUTEXES_ARGUMENTS], bool for_libgomp) {
    int command = (int)a[1] & FUTEX_CMD_MASK;
    bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
    bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
    bool is_absolute = command == FUTEX_WAIT_BITSET || command == FUTEX_LOCK_PI ||
                       command == FUTEX_WAIT_REQUEUE_PI;
    struct futex futex = {.word = (uint32_t *)a[0],
                          .operation = (int)a[1],
                          .value = (uint32_t)a[2],
                          .timeout = waits ? (const struct timespec *)a[3] : NULL,
                          .bits = has_bits ? (uint32_t)a[5] : FUTEX_BITSET_MATCH_ANY,
                          .for_libgomp = for_libgomp};
    clockid_t clock = futex.operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    bool valid =
        (waits || has_bits || command == FUTEX_WAKE) && futex.word &&
        a[0] % sizeof *futex.word == 0 && futex.bits &&
        (!futex.timeout || (sys_timespec_valid(futex.timeout) && futex.timeout->tv_sec >= 0));
    struct thread *self = valid ? engine_enter() : NULL;
    if (!self) {
        struct timespec real;
        return SYS_CALL(
            SYS_futex, a[0], a[1], a[2],
            is_absolute ? (long)clock_to_real(clock, (const struct timespec *)a[3], &real) : a[3],
            a[4], a[5]);
    }
    futex.key =
        futex.operation & FUTEX_PRIVATE_FLAG ? keys_private(futex.word) : keys_shared(futex.word);
    if (!waits) {
        return wake(self, &futex);
    }
    return wait_on(self, &futex,
                   has_bits || !futex.timeout
                       ? clock_deadline_at(clock, futex.timeout)
                       : clock_deadline_in(self, sys_timespec_ns(futex.timeout)));
}
