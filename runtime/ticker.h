/* A timer on one thread's CPU time, which lets the runtime check a thread that only computes.
 *
 * Both kinds raise their signal only as the thread runs its own code, so no system call ever fails
 * with EINTR because of it. Neither leaves a descriptor open. The signal is SIGURG: it is ignored
 * by default, so a stray one after exec, or after a program resets its handlers, is harmless. */
#ifndef RUNTIME_TICKER_H
#define RUNTIME_TICKER_H

#include <signal.h>
#include <stdbool.h>
#include <ucontext.h>

#define TICKER_SIGNAL SIGURG

enum ticker_kind {
    TICKER_NONE,
    TICKER_COARSE, /* a POSIX timer: nearly free, but fires only on the kernel's tick */
    TICKER_FINE,   /* perf_event's task clock: on time, at the price of an interrupt */
};

struct ticker {
    enum ticker_kind kind;
    void *page;
    int timer;
    bool in_hardware;
};

/* Starts the best kind up to `wanted` on the calling thread. With `period_cycles`, a fine one
 * counts in hardware if it can; such a tick may come just after the thread has entered a system
 * call. */
void ticker_start(struct ticker *ticker, enum ticker_kind wanted, long period_ns,
                  long period_cycles);
void ticker_stop(struct ticker *ticker);

/* TICKER_NONE for a signal that is meant for the program. */
enum ticker_kind ticker_source(const siginfo_t *info);

/* The system call instruction leaves its own return address and flags in rcx and r11. */
static inline bool ticker_ends_system_call(const ucontext_t *context) {
    const greg_t *registers = context->uc_mcontext.gregs;
    return registers[REG_RCX] == registers[REG_RIP] && registers[REG_R11] == registers[REG_EFL];
}

#endif
