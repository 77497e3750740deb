#include "simulator/sampling/freezer.h"

#include "simulator/sampling/remainder.h"
#include "simulator/sampling/tasks.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* The kernel's own errors for a call that it will start again. */
enum { FIRST_RESTART = 512, RESTART_UNLESS_HANDLED = 514, LAST_RESTART = 516 };
enum { CALL_STOP = SIGTRAP | 0x80 };

/* A thread that stays traced: the rest of a write or a receive is being made on its behalf, or it
 * lingers. */
struct transfer {
    struct frozen thread; /* as it was when the first part returned */
    uint64_t asked;       /* of the call under way */
    bool entered;
    bool lingers;
};

static const long unharmed[] = {SYS_futex,        SYS_restart_syscall, SYS_read,
                                SYS_poll,         SYS_ppoll,           SYS_select,
                                SYS_pselect6,     SYS_nanosleep,       SYS_clock_nanosleep,
                                SYS_wait4,        SYS_waitid,          SYS_pause,
                                SYS_rt_sigsuspend};

/* These fail with EINTR after a mere stop; see signal(7). */
static const long broken[] = {
    SYS_epoll_wait, SYS_epoll_pwait, SYS_epoll_pwait2, SYS_rt_sigtimedwait,
    SYS_semop,      SYS_semtimedop,  SYS_io_getevents, SYS_io_uring_enter,
    SYS_read,       SYS_readv,       SYS_recvfrom,     SYS_recvmsg,
    SYS_recvmmsg,   SYS_accept,      SYS_accept4,      SYS_connect,
    SYS_write,      SYS_writev,      SYS_sendto,       SYS_sendmsg,
    SYS_sendmmsg,   SYS_sendfile};

static bool is_among(long call, const long *calls, size_t count) {
    while (count && calls[count - 1] != call) {
        count--;
    }
    return count != 0;
}

static bool is_traced(pid_t thread) {
    return tasks_figure(thread, thread, "TracerPid") == getpid();
}

/* Returns the stop's status, 0 if there is none yet, or TASK_GONE. The end of our own child is left
 * for whoever launched it. */
static int poll_stop(pid_t thread) {
    siginfo_t info = {0};
    if (waitid(P_PID, (id_t)thread, &info, WEXITED | WSTOPPED | WNOHANG | WNOWAIT | __WALL) != 0) {
        return TASK_GONE;
    }
    if (!info.si_pid) {
        return 0;
    }
    bool stopped = info.si_code == CLD_TRAPPED;
    if (stopped || tasks_figure(thread, thread, "Tgid") != thread ||
        tasks_figure(thread, thread, "PPid") != getpid()) {
        waitid(P_PID, (id_t)thread, &(siginfo_t){0},
               (stopped ? WSTOPPED : WEXITED) | WNOHANG | __WALL);
    }
    return stopped ? info.si_status : TASK_GONE;
}

static void examine(struct freezer *freezer, struct frozen *thread, int status) {
    struct user_regs_struct *registers = &thread->registers;
    thread->signal = status >> 8 == PTRACE_EVENT_STOP ? 0 : status;
    thread->stopped = ptrace(PTRACE_GETREGS, thread->id, NULL, registers) == 0;
    ++*map_at(&freezer->stops, (uint64_t)thread->id);
    long call = (long)registers->orig_rax;
    if (registers->rax == (uint64_t)-EINTR && is_among(call, broken, COUNT_OF(broken))) {
        registers->rax = (uint64_t)-RESTART_UNLESS_HANDLED;
        ptrace(PTRACE_SETREGS, thread->id, NULL, registers);
        *map_at(&freezer->touchy, (uint64_t)thread->id) = 1;
    }
    thread->call = call >= 0 && -registers->rax >= FIRST_RESTART && -registers->rax <= LAST_RESTART
                       ? call
                       : -1;
    uint32_t *known = map_at(&freezer->calls, (uint64_t)thread->id);
    if (thread->call == SYS_restart_syscall && *known) {
        thread->call = *known - 1;
    }
    *known = (uint32_t)(thread->call + 1);
}

/* Waits for all together, since one that is ending may wait for another to be reaped. A first
 * thread that has ended gives no news while others live. */
static void await_stops(struct freezer *freezer, size_t first) {
    enum { NAP_NS = 20000 };
    size_t count = freezer->count - first;
    struct frozen *threads = count ? &freezer->threads[first] : NULL;
    bool *settled = must_allocate(count, sizeof *settled);
    for (size_t left = count; left;) {
        for (size_t index = 0; index < count; index++) {
            bool is_first = threads[index].id == freezer->process;
            int status = settled[index] ? 0 : poll_stop(threads[index].id);
            if (status > 0) {
                examine(freezer, &threads[index], status);
            }
            if (status || (!settled[index] && is_first &&
                           (tasks_state(freezer->process, freezer->process) == 'Z' ||
                            !is_traced(freezer->process)))) {
                settled[index] = true;
                left--;
            }
        }
        if (left) {
            nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
        }
    }
    free(settled);
}

static struct frozen *find(const struct freezer *freezer, pid_t thread) {
    uint32_t place = map_get(&freezer->places, (uint64_t)thread);
    return place < freezer->count && freezer->threads[place].id == thread ? &freezer->threads[place]
                                                                          : NULL;
}

static bool is_ours(const struct freezer *freezer, pid_t thread) {
    bool held = find(freezer, thread) != NULL;
    for (size_t index = 0; index < freezer->transfer_count; index++) {
        held |= freezer->transfers[index].thread.id == thread;
    }
    return held;
}

/* A thread that calls exec keeps us from seizing any until we have reaped those that it killed. */
static const struct freezer *volatile seizing;

static void reap_killed(int signal) {
    const struct freezer *freezer = seizing;
    int saved = errno;
    for (size_t index = 0; freezer && index < freezer->count; index++) {
        siginfo_t info = {0};
        id_t id = (id_t)freezer->threads[index].id;
        if (id != (id_t)freezer->process &&
            waitid(P_PID, id, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0 && info.si_pid &&
            info.si_code != CLD_TRAPPED) {
            waitid(P_PID, id, &info, WEXITED | WNOHANG | __WALL);
        }
    }
    errno = saved;
    (void)signal;
}

static bool seize(struct freezer *freezer, pid_t thread, struct error *error) {
    seizing = freezer;
    bool seized = ptrace(PTRACE_SEIZE, thread, NULL, (void *)PTRACE_O_TRACESYSGOOD) == 0;
    int cause = errno;
    seizing = NULL;
    if (seized) {
        ptrace(PTRACE_INTERRUPT, thread, NULL, NULL);
        *map_at(&freezer->places, (uint64_t)thread) = (uint32_t)freezer->count;
        *APPEND(freezer->threads, freezer->count) = (struct frozen){.id = thread};
    }
    freezer->has_seized |= seized;
    return freezer->has_seized || cause == ESRCH ||
           strchr("XZ", tasks_state(freezer->process, thread)) ||
           FAIL(error, STATUS_FAILED,
                "cannot stop the program with ptrace: %s; leave any debugger, and check "
                "kernel.yama.ptrace_scope and the container's rules",
                strerror(cause));
}

static struct sigaction watch_for_exec(void) {
    static const struct itimerval often = {{.tv_usec = 100000}, {.tv_usec = 100000}};
    struct sigaction earlier;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = reap_killed, .sa_flags = SA_RESTART},
              &earlier);
    setitimer(ITIMER_REAL, &often, NULL);
    return earlier;
}

static void stop_watching(const struct sigaction *earlier) {
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    sigaction(SIGALRM, earlier, NULL);
}

static bool may_stop(const struct freezer *freezer, pid_t thread, bool sleepers_too) {
    long call = is_ours(freezer, thread) ? TASK_GONE : tasks_call(freezer->process, thread);
    return call == TASK_RUNNING || call == -1 ||
           (sleepers_too && is_among(call, unharmed, COUNT_OF(unharmed)) &&
            (call != SYS_read || !map_get(&freezer->touchy, (uint64_t)thread)));
}

static void turn_to(struct freezer *freezer, pid_t process) {
    if (freezer->process != process) {
        for (size_t index = 0; index < freezer->count; index++) {
            freezer->threads[index].held = false;
        }
        freezer_release(freezer);
    }
    freezer->process = process;
}

bool freezer_stop(struct freezer *freezer, pid_t process, bool sleepers_too, struct error *error) {
    turn_to(freezer, process);
    struct sigaction earlier = watch_for_exec();
    bool allowed = true;
    for (size_t before = SIZE_MAX; allowed && before != freezer->count;) {
        before = freezer->count;
        DIR *listing = tasks_open(process);
        for (pid_t thread; allowed && (thread = tasks_next(listing));) {
            allowed = !may_stop(freezer, thread, sleepers_too) || seize(freezer, thread, error);
        }
        tasks_close(listing);
        await_stops(freezer, before);
    }
    stop_watching(&earlier);
    return allowed;
}

bool freezer_holds(const struct freezer *freezer, pid_t thread) {
    const struct frozen *found = find(freezer, thread);
    return found && found->held;
}

void freezer_hold(struct freezer *freezer, pid_t process, const pid_t *threads, size_t count) {
    size_t before = freezer->process == process ? freezer->count : 0;
    if (count) {
        turn_to(freezer, process);
        struct sigaction earlier = watch_for_exec();
        struct error error;
        for (size_t index = 0; index < count; index++) {
            (void)(may_stop(freezer, threads[index], false) &&
                   seize(freezer, threads[index], &error));
        }
        await_stops(freezer, before);
        stop_watching(&earlier);
    }
    for (size_t at = 0; at < freezer->count; at++) {
        freezer->threads[at].held = false;
    }
    for (size_t index = 0; index < count; index++) {
        struct frozen *thread = find(freezer, threads[index]);
        if (thread) {
            thread->held = thread->stopped && !thread->signal && thread->call < 0;
        }
    }
    if (freezer->count || count) {
        freezer_release(freezer);
    }
}

/* For one that we trace, and that is not stopped. Either it has been killed, and its process cannot
 * end until we have reaped it; or it has called exec, and has taken over the first thread's id. */
static void linger(struct freezer *freezer, pid_t thread) {
    if (ptrace(PTRACE_INTERRUPT, thread, NULL, NULL) == 0) {
        *APPEND(freezer->transfers, freezer->transfer_count) =
            (struct transfer){.thread.id = thread, .lingers = true};
    }
}

/* Returns whether there was anything left to ask for. */
static bool ask_for_more(struct transfer *transfer) {
    struct user_regs_struct next;
    pid_t id = transfer->thread.id;
    transfer->entered = false;
    return remainder_next(id, &transfer->thread.registers, &next, &transfer->asked) &&
           ptrace(PTRACE_SETREGS, id, NULL, &next) == 0 &&
           ptrace(PTRACE_SYSCALL, id, NULL, NULL) == 0;
}

static void detach(struct freezer *freezer, pid_t thread, int signal) {
    if (ptrace(PTRACE_DETACH, thread, NULL, (void *)(intptr_t)signal) != 0) {
        linger(freezer, thread);
    }
}

static void release(struct freezer *freezer, const struct frozen *thread) {
    struct transfer transfer = {.thread = *thread};
    if (!thread->signal && ask_for_more(&transfer)) {
        *APPEND(freezer->transfers, freezer->transfer_count) = transfer;
    } else {
        detach(freezer, thread->id, thread->signal);
    }
}

void freezer_release(struct freezer *freezer) {
    size_t kept = 0;
    for (size_t index = 0; index < freezer->count; index++) {
        const struct frozen *thread = &freezer->threads[index];
        if (thread->held) {
            *map_at(&freezer->places, (uint64_t)thread->id) = (uint32_t)kept;
            freezer->threads[kept++] = *thread;
        } else if (thread->stopped) {
            release(freezer, thread);
        }
    }
    freezer->count = kept;
    if (freezer->process && !is_ours(freezer, freezer->process)) {
        linger(freezer, freezer->process);
    }
}

/* Returns whether it is over. A signal ends it with what has been done, as it would have anyway. */
static bool go_on(struct freezer *freezer, struct transfer *transfer) {
    struct frozen *thread = &transfer->thread;
    int status = poll_stop(thread->id);
    if (status <= 0) {
        return status == TASK_GONE || !is_traced(thread->id);
    }
    int signal = status == CALL_STOP || status >> 8 ? 0 : status;
    if (transfer->lingers) {
        examine(freezer, thread, status);
        return ptrace(PTRACE_DETACH, thread->id, NULL, (void *)(intptr_t)signal) == 0;
    }
    if (status == CALL_STOP && !transfer->entered) {
        transfer->entered = true;
        ptrace(PTRACE_SYSCALL, thread->id, NULL, NULL);
        return false;
    }
    struct user_regs_struct now = {0};
    ptrace(PTRACE_GETREGS, thread->id, NULL, &now);
    thread->registers.rax += status == CALL_STOP && (int64_t)now.rax > 0 ? now.rax : 0;
    if (status == CALL_STOP && now.rax == transfer->asked && ask_for_more(transfer)) {
        return false;
    }
    ptrace(PTRACE_SETREGS, thread->id, NULL, &thread->registers);
    return ptrace(PTRACE_DETACH, thread->id, NULL, (void *)(intptr_t)signal) == 0;
}

bool freezer_tend(struct freezer *freezer) {
    for (size_t index = freezer->transfer_count; index-- > 0;) {
        if (go_on(freezer, &freezer->transfers[index])) {
            freezer->transfers[index] = freezer->transfers[--freezer->transfer_count];
        }
    }
    return freezer->transfer_count != 0;
}

void freezer_free(struct freezer *freezer) {
    map_free(&freezer->places);
    map_free(&freezer->calls);
    map_free(&freezer->touchy);
    map_free(&freezer->stops);
    free(freezer->threads);
    free(freezer->transfers);
}
