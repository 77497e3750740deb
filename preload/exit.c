/* The end of this process, and waiting for that of a child. */
#include "preload/real.h"
#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/processes.h"
#include "runtime/start.h"

WRAPPER void _exit(int status) {
    start_finish(status);
    REAL(_exit)(status);
    __builtin_unreachable();
}

WRAPPER void _Exit(int status) { _exit(status); }

WRAPPER void quick_exit(int status) {
    start_finish(status);
    REAL(quick_exit)(status);
    __builtin_unreachable();
}

struct reaping {
    long (*natively)(struct reaping *reaping, int options); /* returns the child's id, zero or -1 */
    pid_t pid;                                              /* positive for one child */
    int options;
    idtype_t type;
    id_t id;
    /* Out. */
    bool died;
    int status;
    struct rusage usage;
    siginfo_t *info;
};

static long attempt_reap(void *context, const struct timespec *slice) {
    (void)slice;
    struct reaping *reaping = context;
    return reaping->natively(reaping, reaping->options);
}

static void end_child(struct thread *self, void *context, long pid) {
    (void)self;
    const struct reaping *reaping = context;
    struct process *child = pid > 0 && reaping->died ? processes_find((int)pid) : NULL;
    if (child && child->seat && child->state != PROCESS_FORKING) {
        /* An image that we never saw may have had threads or children of its own at work. */
        vtime_t most_ns = child->seat_cpu_ns + engine_real_ns() - child->seated_at;
        processes_advance(
            child, vtime_min(sys_usage_ns(&reaping->usage) - child->children_cpu_ns, most_ns));
    }
    if (child) {
        processes_end(child);
    }
}

static void follow_child(struct thread *self, int pid) {
    uintptr_t key = keys_kernel(KEY_END, (uint64_t)pid, 0);
    engine_lock(self);
    const struct stamp *end = stamps_find(&tree->stamps, key);
    if (end) {
        thread_wait_until(self, end->clock);
        JOURNAL(self, .type = EVENT_JOINED, .key = key);
    }
    engine_unlock(self);
}

static long reap(struct reaping *reaping) {
    struct thread *self = engine_enter();
    if (!self) {
        return attempt_reap(reaping, NULL);
    }
    struct call call = {.attempt = attempt_reap, .then = end_child, .context = reaping};
    int options = reaping->options;
    engine_lock(self);
    uint32_t failed_tries = engine_take_turn(self);
    const struct process *child = reaping->pid > 0 ? processes_find(reaping->pid) : NULL;
    call.wait = processes_wait_for(child);
    engine_unlock(self);
    reaping->options |= WNOHANG;
    long pid = call_run(self, &call);
    if (pid == 0 && !(options & WNOHANG)) {
        reaping->options = options;
        engine_lock(self);
        call_will_block(self, &call);
        pid = call_run(self, &call);
    }
    self->failed_tries = pid ? 0 : failed_tries + 1;
    if (pid > 0 && reaping->died) {
        follow_child(self, (int)pid);
    }
    engine_leave(self);
    return pid;
}

static long by_wait4(struct reaping *reaping, int options) {
    pid_t pid = REAL(wait4)(reaping->pid, &reaping->status, options, &reaping->usage);
    reaping->died = WIFEXITED(reaping->status) || WIFSIGNALED(reaping->status);
    return pid;
}

WRAPPER pid_t wait4(pid_t pid, int *status, int options, struct rusage *usage) {
    struct reaping reaping = {.natively = by_wait4, .pid = pid, .options = options};
    pid_t child = (pid_t)reap(&reaping);
    if (child > 0 && status) {
        *status = reaping.status;
    }
    if (child > 0 && usage) {
        *usage = reaping.usage;
    }
    return child;
}

WRAPPER pid_t wait3(int *status, int options, struct rusage *usage) {
    return wait4(-1, status, options, usage);
}

WRAPPER pid_t waitpid(pid_t pid, int *status, int options) {
    return wait4(pid, status, options, NULL);
}

WRAPPER pid_t wait(int *status) { return wait4(-1, status, 0, NULL); }

static long by_waitid(struct reaping *reaping, int options) {
    siginfo_t *info = reaping->info;
    if (REAL(waitid)(reaping->type, reaping->id, info, options)) {
        return -1;
    }
    reaping->died =
        info->si_code == CLD_EXITED || info->si_code == CLD_KILLED || info->si_code == CLD_DUMPED;
    return info->si_pid;
}

WRAPPER int waitid(idtype_t type, id_t id, siginfo_t *info, int options) {
    struct reaping reaping = {.natively = by_waitid,
                              .pid = type == P_PID ? (pid_t)id : -1,
                              .options = options,
                              .type = type,
                              .id = id,
                              .info = info ? info : &(siginfo_t){0}};
    return reap(&reaping) < 0 ? -1 : 0;
}
