/* Futex waits made through libc's syscall(), as C++'s futures and Rust's library make them. Their
 * absolute timeouts are in the program's time, so they cannot be left to the kernel. */
#include "preload/real.h"
#include "preload/timeout.h"
#include "runtime/call.h"

#include <errno.h>
#include <linux/futex.h>
#include <stdarg.h>

enum { SYSCALL_ARGUMENTS = 6 };

struct futex {
    uint32_t *word;
    int operation;
    uint32_t value;
    const struct timespec *timeout;
    uint32_t bits;
};

static long attempt_wait(void *context, const struct timespec *slice) {
    const struct futex *futex = context;
    struct timespec end;
    long status = REAL(syscall)(
        SYS_futex, futex->word, FUTEX_WAIT_BITSET | (futex->operation & FUTEX_PRIVATE_FLAG),
        futex->value, call_slice_end(CLOCK_MONOTONIC, slice, &end), NULL, futex->bits);
    return status && errno == ETIMEDOUT ? CALL_TIMED_OUT : status;
}

static long wait_on(struct thread *self, struct futex *futex, vtime_t deadline) {
    struct call call = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = (uintptr_t)futex->word,
                                 .mask = futex->bits,
                                 .deadline = deadline,
                                 .external = true},
                        .attempt = attempt_wait,
                        .context = futex,
                        .modelled = true};
    int errno_before = errno;
    long status = -1;
    engine_lock(self);
    if (__atomic_load_n(futex->word, __ATOMIC_SEQ_CST) == futex->value) {
        call_will_block(self, &call);
        status = call_run(self, &call);
    } else {
        region_charge(&self->stack, engine.config.costs.syscall_ns);
        engine_unlock(self);
        errno = EAGAIN;
    }
    engine_leave(self);
    errno = status == CALL_TIMED_OUT ? ETIMEDOUT : status ? errno : errno_before;
    return status ? -1 : 0;
}

static long wake(struct thread *self, const struct futex *futex) {
    engine_lock(self);
    if (!engine_wake(self, (uintptr_t)futex->word, futex->bits, futex->value)) {
        region_charge(&self->stack, engine.config.costs.syscall_ns);
    }
    engine_unlock(self);
    long woken = REAL(syscall)(SYS_futex, futex->word, futex->operation, futex->value, NULL, NULL,
                               futex->bits);
    engine_leave(self);
    return woken;
}

WRAPPER long syscall(long number, ...) {
    long a[SYSCALL_ARGUMENTS];
    va_list rest;
    va_start(rest, number);
    for (int index = 0; index < SYSCALL_ARGUMENTS; index++) {
        a[index] = va_arg(rest, long);
    }
    va_end(rest);

    int command = (int)a[1] & FUTEX_CMD_MASK;
    bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
    bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
    if (number != SYS_futex || !(waits || has_bits || command == FUTEX_WAKE)) {
        return REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    }
    struct futex futex = {.word = (uint32_t *)a[0],
                          .operation = (int)a[1],
                          .value = (uint32_t)a[2],
                          .timeout = waits ? (const struct timespec *)a[3] : NULL,
                          .bits = has_bits ? (uint32_t)a[5] : FUTEX_BITSET_MATCH_ANY};
    clockid_t clock = futex.operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    bool valid = futex.word && futex.bits && timeout_is_valid(clock, futex.timeout) &&
                 (!futex.timeout || futex.timeout->tv_sec >= 0);
    struct thread *self = valid ? engine_enter() : NULL;
    if (!self) {
        return REAL(syscall)(number, a[0], a[1], a[2],
                             has_bits ? TIMEOUT_TO_REAL(clock, futex.timeout) : futex.timeout, a[4],
                             a[5]);
    }
    if (!waits) {
        return wake(self, &futex);
    }
    return wait_on(self, &futex,
                   has_bits || !futex.timeout
                       ? clock_deadline_at(clock, futex.timeout)
                       : clock_deadline_in(self, sys_timespec_ns(futex.timeout)));
}
