/* Each way to wait for any signal at all gets the one that was sent, and never the runtime's.
 *
 * hazard: signals
 */
#include "tests/programs/util.h"

#include <sys/signalfd.h>

static sigset_t all, none;
static _Thread_local volatile int handled;

static void note(int number) { handled = number; }

static int by_sigwait(void) {
    int number = 0;
    OK(sigwait(&all, &number));
    return number;
}

static int by_sigwaitinfo(void) { return sigwaitinfo(&all, NULL); }

static int by_sigtimedwait(void) {
    return sigtimedwait(&all, NULL, &(struct timespec){.tv_sec = 600});
}

static int by_signalfd(void) {
    struct signalfd_siginfo info;
    int descriptor = signalfd(-1, &all, 0);
    CHECK_EQ(read(descriptor, &info, sizeof info), sizeof info);
    OK(close(descriptor));
    return (int)info.ssi_signo;
}

static int by_sigsuspend(void) {
    CHECK_FAILS(sigsuspend(&none), EINTR);
    return handled;
}

static int (*const ways[])(void) = {by_sigwait, by_sigwaitinfo, by_sigtimedwait, by_signalfd,
                                    by_sigsuspend};

static void *send_later(void *victim) {
    burn(2 * MS);
    OK(pthread_kill(*(pthread_t *)victim, SIGUSR1));
    return NULL;
}

static void body(int id) {
    pthread_t self = pthread_self();
    sigset_t pending;
    burn(3 * MS);
    OK(sigpending(&pending));
    CHECK(sigisemptyset(&pending));
    int64_t start_ns = now_ns(CLOCK_MONOTONIC);
    CHECK_FAILS(sigtimedwait(&all, NULL, &(struct timespec){.tv_nsec = 2 * MS}), EAGAIN);
    CHECK(now_ns(CLOCK_MONOTONIC) - start_ns >= 2 * MS);
    pthread_t sender = spawn(send_later, &self);
    CHECK_EQ(ways[id](), SIGUSR1);
    join(sender);
}

int main(void) {
    OK(sigfillset(&all));
    OK(sigemptyset(&none));
    handle_signal(SIGUSR1, note, 0);
    OK(sigprocmask(SIG_SETMASK, &all, NULL));
    run_workers(COUNT(ways), body);
}
