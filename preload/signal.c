/* Keeps the ticker's signal ours, and unblocked, while the program believes what it likes. */
#include "preload/fork.h"
#include "preload/real.h"
#include "runtime/start.h"

#include <errno.h>

static bool ticker_is_installed(void) {
    start_runtime();
    return tick_is_installed();
}

/* The signals whose handlers block the ticker only because we added it to their masks. */
static _Atomic uint64_t shielded;

WRAPPER int sigaction(int signal, const struct sigaction *action, struct sigaction *old) {
    if (!ticker_is_installed() || signal < 1 || signal >= NSIG) {
        return REAL(sigaction)(signal, action, old);
    }
    /* A child of vfork has handlers of its own, but shares our memory. */
    if (signal == TICKER_SIGNAL && !fork_vfork_birth().process) {
        tick_set_program_action(action, old);
        return 0;
    }
    /* An alternate stack may have no room for our frame on top of the handler's. */
    struct sigaction changed;
    bool shields =
        action && (action->sa_flags & SA_ONSTACK) && !sigismember(&action->sa_mask, TICKER_SIGNAL);
    if (shields) {
        changed = *action;
        sigaddset(&changed.sa_mask, TICKER_SIGNAL);
    }
    int status = REAL(sigaction)(signal, shields ? &changed : action, old);
    uint64_t bit = UINT64_C(1) << (signal - 1);
    if (status == 0 && old && (shielded & bit)) {
        sigdelset(&old->sa_mask, TICKER_SIGNAL);
    }
    if (status == 0 && action && !fork_vfork_birth().process) {
        shielded = (shielded & ~bit) | (shields ? bit : 0);
    }
    return status;
}

WRAPPER sighandler_t signal(int number, sighandler_t handler) {
    if (number != TICKER_SIGNAL || !ticker_is_installed()) {
        return REAL(signal)(number, handler);
    }
    struct sigaction old;
    sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, &old);
    return old.sa_handler;
}

/* The calling thread, if its ticker runs. */
static struct thread *ticking_thread(void) {
    struct thread *self = engine_self;
    return self && self->ticker.kind != TICKER_NONE && engine_is_live() ? self : NULL;
}

static const sigset_t *without_ticker(const sigset_t *set, sigset_t *storage) {
    *storage = *set;
    sigdelset(storage, TICKER_SIGNAL);
    return storage;
}

WRAPPER int pthread_sigmask(int how, const sigset_t *set, sigset_t *old) {
    struct thread *self = ticking_thread();
    if (!self) {
        return REAL(pthread_sigmask)(how, set, old);
    }
    bool was_blocked = self->ticker_blocked;
    bool named = set && sigismember(set, TICKER_SIGNAL);
    sigset_t storage;
    int error = REAL(pthread_sigmask)(
        how, named && how != SIG_UNBLOCK ? without_ticker(set, &storage) : set, old);
    if (error) {
        return error;
    }
    if (set && (named || how == SIG_SETMASK)) {
        self->ticker_blocked = named && how != SIG_UNBLOCK;
    }
    if (old && was_blocked) {
        sigaddset(old, TICKER_SIGNAL);
    }
    return 0;
}

WRAPPER int sigprocmask(int how, const sigset_t *set, sigset_t *old) {
    int error = pthread_sigmask(how, set, old);
    if (error) {
        errno = error;
    }
    return error ? -1 : 0;
}
