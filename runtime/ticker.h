/* A timer on one thread's CPU time, which lets the runtime check a thread that only computes.
 *
 * Both kinds raise their signal only as the thread runs its own code, so no system call ever fails
 * with EINTR because of it. Neither leaves a descriptor open. The signal is SIGURG: it is ignored
 * by default, so a stray one after exec, or after a program resets its handlers, is harmless. */
#ifndef RUNTIME_TICKER_H
#define RUNTIME_TICKER_H

#include <signal.h>
#include <stdbool.h>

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
};

/* Starts the best kind up to `wanted` on the calling thread. */
void ticker_start(struct ticker *ticker, enum ticker_kind wanted, long period_ns);
void ticker_stop(struct ticker *ticker);

/* Tells a ticker's signal from one that is meant for the program. */
bool ticker_sent(const siginfo_t *info);

#endif
