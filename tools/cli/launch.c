#include "tools/cli/launch.h"

#include "common/session.h"
#include "common/text.h"
#include "runtime/sys.h"
#include "tools/cli/descendants.h"
#include "tools/cli/host.h"
#include "tools/cli/openmp.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* The first three become the process's standard streams. -1 marks those not needed. */
enum {
    FILE_INPUT,
    FILE_OUTPUT,
    FILE_ERRORS,
    FILE_RUNTIME,
    FILE_NEWS_IN,
    FILE_NEWS_OUT,
    FILE_COUNT
};

enum { SECOND_NS = 1000000000, GRACE_SECONDS = 3, SWEEP_NS = 10000000 };

static const int stops[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
static volatile sig_atomic_t deferred_stop;

struct signals {
    sigset_t awaited;
    sigset_t mask_before;
    struct sigaction child_before;
};

/* What the child tells us through a pipe that closes when exec succeeds. */
struct news {
    int64_t started_at_ns;
    int failure; /* an errno */
    bool confining;
};

/* A limit on the size of files binds a memfd, and would kill a program for writing to it. */
static int open_errors(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        return open("/dev/null", O_RDWR | O_CLOEXEC);
    }
    int file = memfd_create("stderr", MFD_CLOEXEC);
    if (file >= 0) {
        fchmod(file, 0600);
    }
    return file;
}

static bool open_files(const struct launch *launch, int files[FILE_COUNT], struct error *error) {
    if (launch->input && (files[FILE_INPUT] = open(launch->input, O_RDONLY | O_CLOEXEC)) < 0) {
        return FAIL(error, STATUS_USAGE, "cannot read %s: %s", launch->input, strerror(errno));
    }
    bool opened = pipe2(&files[FILE_NEWS_IN], O_CLOEXEC) == 0;
    if (opened && launch->hide_output) {
        /* A pipe would make the program wait for us, and us compete with it for a core. */
        files[FILE_OUTPUT] = open("/dev/null", O_WRONLY | O_CLOEXEC);
        files[FILE_ERRORS] = open_errors();
        opened = files[FILE_OUTPUT] >= 0 && files[FILE_ERRORS] >= 0;
    }
    /* The loader splits LD_PRELOAD at spaces and colons, and expands dollars. */
    if (opened && launch->runtime && strpbrk(launch->runtime, " :$")) {
        files[FILE_RUNTIME] = open(launch->runtime, O_RDONLY | O_CLOEXEC);
        opened = files[FILE_RUNTIME] >= 0;
    }
    return opened ||
           FAIL(error, STATUS_FAILED, "cannot start %s: %s", launch->path, strerror(errno));
}

static bool is_ignored(int number) {
    struct sigaction action;
    return sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_IGN;
}

static void handle_stops(void (*handler)(int)) {
    for (size_t i = 0; i < COUNT_OF(stops); i++) {
        if (!is_ignored(stops[i])) {
            sigaction(stops[i], &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART},
                      NULL);
        }
    }
}

static void defer_stop(int number) { deferred_stop = number; }

void launch_defer_stops(void) {
    deferred_stop = 0;
    handle_stops(defer_stop);
}

int launch_allow_stops(void) {
    handle_stops(SIG_DFL);
    int stop = deferred_stop;
    deferred_stop = 0;
    return stop;
}

int launch_deferred_stop(void) { return deferred_stop; }

static void hold_signals(struct signals *signals) {
    sigemptyset(&signals->awaited);
    sigaddset(&signals->awaited, SIGCHLD);
    for (size_t i = 0; i < COUNT_OF(stops); i++) {
        if (!is_ignored(stops[i])) {
            sigaddset(&signals->awaited, stops[i]);
        }
    }
    /* Were SIGCHLD ignored, the kernel would throw the exit status away. */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &signals->child_before);
    sigprocmask(SIG_BLOCK, &signals->awaited, &signals->mask_before);
}

static void release_signals(const struct signals *signals) {
    sigaction(SIGCHLD, &signals->child_before, NULL);
    sigprocmask(SIG_SETMASK, &signals->mask_before, NULL);
}

static void name_runtime(const struct launch *launch, int runtime_fd) {
    char *runtime = runtime_fd < 0 ? must_have(strdup(launch->runtime))
                                   : text_format("/proc/%d/fd/%d", getppid(), runtime_fd);
    const char *theirs = getenv("LD_PRELOAD");
    char *preload =
        text_format("%s%s%s", runtime, theirs && *theirs ? ":" : "", theirs ? theirs : "");
    setenv("LD_PRELOAD", preload, 1);
    if (launch->session) {
        setenv(SESSION_ENV, launch->session, 1);
        openmp_forbid_spinning();
    }
    unsetenv(SESSION_SPEC_ENV);
    unsetenv(SESSION_OUTPUT_ENV);
    free(preload);
    free(runtime);
}

static void tell(int file, struct news news) {
    if (write(file, &news, sizeof news) != sizeof news || news.failure) {
        _exit(STATUS_NOT_EXECUTABLE);
    }
}

static _Noreturn void become_program(const struct launch *launch, const int files[FILE_COUNT],
                                     const struct signals *signals) {
    for (int stream = FILE_INPUT; stream <= FILE_ERRORS; stream++) {
        if (files[stream] >= 0) {
            dup2(files[stream], stream);
        }
    }
    if (launch->runtime) {
        name_runtime(launch, files[FILE_RUNTIME]);
    }
    if (launch->setting) {
        putenv(launch->setting);
    }
    if (launch->confine_to && !host_confine(0, launch->confine_to)) {
        tell(files[FILE_NEWS_OUT], (struct news){.failure = errno, .confining = true});
    }
    handle_stops(SIG_DFL);
    release_signals(signals);
    tell(files[FILE_NEWS_OUT], (struct news){.started_at_ns = host_now_ns()});
    execv(launch->path, launch->argv);
    tell(files[FILE_NEWS_OUT], (struct news){.failure = errno});
    _exit(STATUS_NOT_EXECUTABLE);
}

/* Returns where the tail starts, having freed the memory before it. */
static off_t trim_errors(int file) {
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0 || status.st_size < LAUNCH_TAIL_SIZE) {
        return 0;
    }
    off_t start = status.st_size - (LAUNCH_TAIL_SIZE - 1);
    fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, start);
    return start;
}

struct child {
    const struct launch *launch;
    const struct signals *signals;
    struct launch_outcome *outcome;
    struct descendants descendants; /* with `ends_all` */
    pid_t pid;                      /* zero once it is reaped */
};

/* A stop under ptrace is for whoever traces it to collect. */
static bool has_ended(pid_t pid) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
           (info.si_pid && info.si_code != CLD_TRAPPED);
}

/* Orphans that we have adopted are ours to reap too. */
static void reap(struct child *child) {
    int status;
    struct rusage usage;
    if (!child->launch->ends_all && !has_ended(child->pid)) {
        return;
    }
    for (pid_t pid;
         (pid = wait4(child->launch->ends_all ? -1 : child->pid, &status, WNOHANG, &usage)) != 0;) {
        if (pid == child->pid) {
            child->outcome->wait_status = status;
            child->outcome->ended_at_ns = host_now_ns();
            child->outcome->cpu_ns = sys_usage_ns(&usage);
        }
        if (pid == child->pid || pid < 0) {
            child->pid = 0;
        }
        if (pid < 0 || !child->launch->ends_all) {
            return;
        }
    }
}

/* Returns whether a signal came. */
static bool await_signal(struct child *child, int64_t timeout_ns) {
    const struct launch *launch = child->launch;
    siginfo_t info;
    struct timespec timeout = {timeout_ns / SECOND_NS, timeout_ns % SECOND_NS};
    int number = sigtimedwait(&child->signals->awaited, &info, &timeout);
    if (number > 0 && number != SIGCHLD) {
        child->outcome->interruption = number;
        if (launch->interrupted) {
            launch->interrupted(launch->context);
        }
        /* A terminal sends its keys to the whole group, so the program has those already. */
        if (child->pid && (info.si_code != SI_KERNEL || number == SIGHUP)) {
            kill(child->pid, number);
        }
    }
    return number > 0;
}

/* The signal that ended the program may be pending for us too, and we have yet to report. */
static void take_pending_signals(struct child *child) {
    while (await_signal(child, 0)) {
    }
}

/* What the first process starts while it cleans up is left alone until that has ended. A process
 * that we may not signal is given up after a second grace. */
static void end_all(struct child *child) {
    int64_t grace_ns = (int64_t)GRACE_SECONDS * SECOND_NS;
    int64_t kill_at_ns = host_now_ns() + grace_ns;
    descendants_ask_to_end(&child->descendants);
    for (int64_t now_ns; (now_ns = host_now_ns()) < kill_at_ns + grace_ns || child->pid;) {
        reap(child);
        if (!descendants_signal(&child->descendants, now_ns < kill_at_ns ? 0 : SIGKILL) &&
            !child->pid) {
            return;
        }
        if (!child->pid) {
            descendants_ask_to_end(&child->descendants);
        } else if (now_ns >= kill_at_ns) {
            kill(child->pid, SIGKILL);
        }
        await_signal(child, SWEEP_NS);
    }
}

static void await_exit(struct child *child, int errors) {
    const struct launch *launch = child->launch;
    struct launch_outcome *outcome = child->outcome;
    for (reap(child); child->pid; reap(child)) {
        int64_t nap_ns = launch->follow ? launch->follow(launch->context) : SECOND_NS;
        if (nap_ns == 0) {
            outcome->ended_by_us = true;
            break;
        }
        if (!await_signal(child, vtime_min(nap_ns, SECOND_NS))) {
            trim_errors(errors);
        }
    }
    take_pending_signals(child);
    if (launch->ends_all) {
        end_all(child);
        take_pending_signals(child);
    }
    if (errors >= 0 &&
        pread(errors, outcome->error_tail, LAUNCH_TAIL_SIZE - 1, trim_errors(errors)) < 0) {
        outcome->error_tail[0] = '\0';
    }
}

static bool read_news(const struct launch *launch, int file, struct launch_outcome *outcome,
                      struct error *error) {
    for (struct news news; read(file, &news, sizeof news) == sizeof news;) {
        if (news.confining) {
            return FAIL(error, STATUS_FAILED, "cannot confine %s to %u of the host's cores: %s",
                        launch->path, launch->confine_to, strerror(news.failure));
        }
        if (news.failure) {
            return FAIL(error, news.failure == ENOENT ? STATUS_NOT_FOUND : STATUS_NOT_EXECUTABLE,
                        "cannot run %s: %s", launch->path,
                        news.failure == ENOENT ? "it or its loader is missing"
                                               : strerror(news.failure));
        }
        outcome->started_at_ns = news.started_at_ns;
    }
    return true;
}

static bool run(const struct launch *launch, int files[FILE_COUNT], struct launch_outcome *outcome,
                struct error *error) {
    struct signals signals;
    hold_signals(&signals);
    if (deferred_stop) {
        outcome->interruption = deferred_stop;
        release_signals(&signals);
        return FAIL(error, STATUS_SIGNAL_BASE + deferred_stop, "interrupted; nothing is projected");
    }
    struct child child = {.launch = launch, .signals = &signals, .outcome = outcome};
    if (launch->ends_all) {
        descendants_adopt(&child.descendants);
    }
    pid_t pid = child.pid = fork();
    if (pid == 0) {
        become_program(launch, files, &signals);
    }
    bool started =
        pid > 0 || FAIL(error, STATUS_FAILED, "cannot start %s: %s", launch->path, strerror(errno));
    if (started) {
        close(files[FILE_NEWS_OUT]);
        files[FILE_NEWS_OUT] = -1;
        if (launch->started) {
            launch->started(launch->context, pid);
        }
        await_exit(&child, files[FILE_ERRORS]);
        started = read_news(launch, files[FILE_NEWS_IN], outcome, error);
    }
    if (launch->ends_all) {
        descendants_release(&child.descendants);
    }
    release_signals(&signals);
    return started;
}

bool launch_and_wait(const struct launch *launch, struct launch_outcome *outcome,
                     struct error *error) {
    *outcome = (struct launch_outcome){.started_at_ns = host_now_ns()};
    int files[FILE_COUNT];
    memset(files, -1, sizeof files);
    bool started = open_files(launch, files, error) && run(launch, files, outcome, error);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (files[i] >= 0) {
            close(files[i]);
        }
    }
    return started;
}
