/* Waiting for a signal, and sending one to another process. */
#include "preload/real.h"
#include "runtime/call.h"
#include "runtime/clock.h"
#include "runtime/journal.h"
#include "runtime/keys.h"

#include <errno.h>

/* For a process to stop: SIGSTOP always does that, while the others may be caught or ignored. */
enum { SURE_STOP_NS = 1000000000, UNSURE_STOP_NS = 20000000, STOP_CHECK_NS = 100000 };

/* Leaves the runtime. */
static long await_signal(struct thread *self, struct call *call, vtime_t deadline) {
    call->wait = (struct wait){.kind = WAIT_CHANNEL,
                               .key = keys_kernel(KEY_SIGNAL, (uint64_t)engine.pid, 0),
                               .deadline = deadline,
                               .external = true,
                               .cancellable = true};
    engine_lock(self);
    call_will_block(self, call);
    long result = call_run(self, call);
    engine_leave(self);
    return result;
}

static long attempt_suspend(void *mask, const struct timespec *slice) {
    (void)slice;
    return mask ? REAL(sigsuspend)(mask) : REAL(pause)();
}

static int suspend(const sigset_t *mask) {
    struct thread *self = engine_enter();
    struct call call = {.attempt = attempt_suspend, .context = (void *)mask};
    return (int)(self ? await_signal(self, &call, VTIME_NEVER)
                      : attempt_suspend(call.context, NULL));
}

WRAPPER int sigsuspend(const sigset_t *mask) { return suspend(mask); }
WRAPPER int pause(void) { return suspend(NULL); }

struct taking {
    const sigset_t *set;
    siginfo_t *info;
};

static long attempt_take(void *context, const struct timespec *slice) {
    const struct taking *taking = context;
    int signal = REAL(sigtimedwait)(taking->set, taking->info, slice);
    return signal < 0 && errno == EAGAIN ? CALL_TIMED_OUT : signal;
}

WRAPPER int sigtimedwait(const sigset_t *set, siginfo_t *info, const struct timespec *timeout) {
    bool valid = !timeout || (sys_timespec_valid(timeout) && timeout->tv_sec >= 0);
    struct thread *self = valid ? engine_enter() : NULL;
    if (!self) {
        return REAL(sigtimedwait)(set, info, timeout);
    }
    int errno_before = errno;
    struct call call = {.attempt = attempt_take, .context = &(struct taking){set, info}};
    long signal = await_signal(
        self, &call, timeout ? clock_deadline_in(self, sys_timespec_ns(timeout)) : VTIME_NEVER);
    errno = signal == CALL_TIMED_OUT ? EAGAIN : signal < 0 ? errno : errno_before;
    return signal < 0 ? -1 : (int)signal;
}

WRAPPER int sigwaitinfo(const sigset_t *set, siginfo_t *info) {
    return sigtimedwait(set, info, NULL);
}

WRAPPER int sigwait(const sigset_t *set, int *signal) {
    int errno_before = errno;
    int taken;
    while ((taken = sigtimedwait(set, NULL, NULL)) < 0 && errno == EINTR) {
    }
    int error = taken < 0 ? errno : 0;
    if (!error) {
        *signal = taken;
    }
    errno = errno_before;
    return error;
}

/* With the latch. A negative `pid` is a group. */
static void await_stop(pid_t pid, vtime_t patience_ns) {
    int64_t end = engine_real_ns() + patience_ns;
    FOR_EACH_RECORD(thread) {
        int own = thread->tid && thread != thread->process->seat ? thread->process->pid : 0;
        bool signalled = own && (pid > 0 ? own == pid : SYS_CALL(SYS_getpgid, own) == -pid);
        for (enum sys_state state; signalled && engine_real_ns() < end &&
                                   (state = sys_thread_state(thread->tid)) != SYS_STOPPED &&
                                   state != SYS_GONE;) {
            SYS_CALL(SYS_nanosleep, &(struct timespec){.tv_nsec = STOP_CHECK_NS});
        }
    }
    engine_ring_again();
}

WRAPPER int kill(pid_t pid, int signal) {
    bool spares_us = pid > 0 ? pid != engine.pid : pid < -1 && -pid != SYS_CALL(SYS_getpgrp);
    struct thread *self = signal && spares_us ? engine_enter() : NULL;
    if (!self) {
        return REAL(kill)(pid, signal);
    }
    engine_lock(self);
    engine_take_turn(self);
    stamps_set(&tree->stamps, keys_kernel(KEY_SIGNAL, (uint64_t)pid, 0), self->stack.clock,
               JOURNAL(self, .type = EVENT_WAKE));
    /* With the latch: a process that stopped while it had that would stop all the others. */
    long status = SYS_CALL(SYS_kill, pid, signal);
    if (!status &&
        (signal == SIGSTOP || signal == SIGTSTP || signal == SIGTTIN || signal == SIGTTOU)) {
        await_stop(pid, signal == SIGSTOP ? SURE_STOP_NS : UNSURE_STOP_NS);
    }
    engine_unlock(self);
    engine_leave(self);
    if (status < 0) {
        errno = (int)-status;
    }
    return status < 0 ? -1 : 0;
}
