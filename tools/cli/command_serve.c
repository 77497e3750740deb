/* `warpsight --serve FD PID`: does the launcher's work for a program that was started with
 * LD_PRELOAD alone, or with a PID of 0 calibrates for one that embeds the runtime. common/session.h
 * describes the exchange. */
#include "common/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/host.h"
#include "tools/cli/listener.h"
#include "tools/cli/number.h"
#include "tools/cli/program.h"
#include "tools/cli/result.h"
#include "tools/cli/shared.h"
#include "tools/cli/store.h"
#include "tools/cli/task.h"
#include "tools/report/text_report.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* How soon we notice that the program was killed. A normal exit wakes us at once. */
enum { POLL_NS = 20 * 1000 * 1000 };

struct server {
    pid_t program;
    int session_fd;
    struct shared shared;
    struct session *session;
    char **argv;
    struct request request;
    struct experiment experiment;
};

static char **read_arguments(pid_t pid) {
    char *path = text_format("/proc/%d/cmdline", pid);
    FILE *file = fopen(path, "re");
    free(path);
    char **argv = must_allocate(2, sizeof *argv);
    size_t count = 0;
    size_t size = 0;
    while (file && getdelim(&argv[count], &size, '\0', file) > 0) {
        argv = must_grow(argv, ++count, sizeof *argv);
        size = 0;
    }
    free(argv[count]);
    argv[count] = count ? NULL : text_format("process %d", pid);
    if (file) {
        fclose(file);
    }
    return argv;
}

static void free_arguments(char **argv) {
    for (char **argument = argv; argument && *argument; argument++) {
        free(*argument);
    }
    free(argv);
}

static bool check_program(const struct server *server, struct error *error) {
    char *link = text_format("/proc/%d/exe", server->program);
    char *path = realpath(link, NULL);
    /* A program that was started through its loader shows as that, and is no use to inspect. */
    bool usable = !path || strncmp(basename(path), "ld-", strlen("ld-")) == 0 ||
                  program_check(path, &server->request.warps, false, error);
    free(path);
    free(link);
    return usable;
}

static bool fill_session(struct server *server, struct error *error) {
    experiment_plan(&server->experiment, &server->request);
    if (!host_calibrate(&server->experiment.calibrations[0], error)) {
        return false;
    }
    experiment_fill_session(&server->experiment, &server->experiment.trials[0], 0,
                            server->shared.session);
    return true;
}

/* The program will choose its own cores and warps, and read the results by itself. */
static bool set_up_embedded(struct server *server, struct error *error) {
    unsetenv("WARPSIGHT_CORES");
    if (!shared_open(&server->shared, server->session_fd, error) ||
        !request_from_environment(&server->request, NULL, error) || !fill_session(server, error)) {
        return false;
    }
    server->shared.session->config.mirrors = false;
    return true;
}

static bool set_up(struct server *server, struct error *error) {
    struct request *request = &server->request;
    bool created;
    server->argv = read_arguments(server->program);
    bool mapped = shared_open(&server->shared, server->session_fd, error);
    server->session = server->shared.session;
    if (!mapped || !request_from_environment(request, server->argv, error) ||
        !check_program(server, error) ||
        (request->output_dir && !store_claim(request->output_dir, &created, error))) {
        return false;
    }
    if (!fill_session(server, error)) {
        return false;
    }
    const struct trial *trial = &server->experiment.trials[0];
    return !server->session->config.confined || host_confine(server->program, trial->host_cores) ||
           FAIL(error, STATUS_FAILED, "cannot confine %s to %u of the host's cores: %s",
                server->argv[0], trial->host_cores, strerror(errno));
}

/* Whoever reads from the program's pipes must see them close when the program closes them. */
static void drop_descriptors(int kept) {
    int null = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; null >= 0 && stream <= STDOUT_FILENO; stream++) {
        if (stream != kept) {
            dup2(null, stream);
        }
    }
    DIR *listing = opendir("/proc/self/fd");
    if (!listing) {
        return;
    }
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        int file = (int)strtol(entry->d_name, NULL, 10);
        if (file > STDERR_FILENO && file != kept && file != dirfd(listing)) {
            close(file);
        }
    }
    closedir(listing);
}

/* A pidfd also tells of a program that has died but that its parent has yet to reap. */
static bool is_alive(pid_t pid, int pidfd) {
    if (pidfd < 0) {
        return kill(pid, 0) == 0 || errno == EPERM;
    }
    return poll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, 0) <= 0;
}

static void await_end(const struct server *server) {
    int pidfd = (int)syscall(SYS_pidfd_open, server->program, 0);
    _Atomic uint32_t *word = &server->session->state;
    for (uint32_t state; (state = *word) != SESSION_FINISHED && is_alive(server->program, pidfd);) {
        syscall(SYS_futex, word, FUTEX_WAIT, state, &(struct timespec){.tv_nsec = POLL_NS}, NULL,
                0);
    }
    if (pidfd >= 0) {
        close(pidfd);
    }
}

static void report(struct server *server, struct listener *listener, int64_t started_at_ns) {
    const struct session *session = server->session;
    struct execution *execution = &server->experiment.trials[0].executions[0];
    uint32_t state = session->state;
    bool finished = state == SESSION_FINISHED;
    execution_record(
        execution, session, server->argv[0],
        &(struct lifetime){
            finished ? W_EXITCODE(session->exit_status & 0xff, 0) : 0, started_at_ns,
            finished ? vtime_max(session->finished_at_ns, started_at_ns) : host_now_ns(), 0});
    listener_finish(listener, execution);
    if (state == SESSION_RUNNING) {
        /* Only a parent could learn which signal it was. */
        free(execution->failure);
        execution->failure = text_format("%s was killed or crashed", server->argv[0]);
    }
    json_t *result = result_of_experiment(&server->experiment);
    struct error error;
    if (!server->request.output_dir) {
        text_report_render(stderr, result);
    } else if (!store_save(server->request.output_dir, result, &error)) {
        error_report(&error);
        text_report_render(stderr, result);
    }
    json_decref(result);
}

/* Returns in both processes: at once in the program's child, and after the report in the orphan. */
static bool serve(struct server *server, struct error *error) {
    static const int ignored[] = {SIGINT, SIGQUIT, SIGHUP, SIGTERM, SIGPIPE, SIGTTOU};
    for (size_t i = 0; i < COUNT_OF(ignored); i++) {
        signal(ignored[i], SIG_IGN);
    }
    drop_descriptors(server->session_fd);
    task_begin(&server->request, "run");
    int64_t started_at_ns = host_now_ns();
    pid_t pid = fork();
    if (pid < 0) {
        return FAIL(error, STATUS_FAILED, "cannot start a process to write the result: %s",
                    strerror(errno));
    }
    if (pid > 0) {
        /* Done here, it is sure to precede any SIGKILL that the program's group is sent. */
        setpgid(pid, pid);
        server->session->config.launcher_pid = pid;
        server->session->server_pid = pid;
        return true;
    }
    struct listener *listener =
        listener_start(&server->experiment, server->session, server->program);
    await_end(server);
    report(server, listener, started_at_ns);
    server->session->state = SESSION_REPORTED;
    syscall(SYS_futex, &server->session->state, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
    return true;
}

int command_serve(int argc, char **argv) {
    struct error error;
    uint64_t file;
    uint64_t pid;
    if (argc != 3 || !number_count(argv[1], 0, INT_MAX, &file) ||
        !number_count(argv[2], 0, INT_MAX, &pid)) {
        error_set(&error, STATUS_USAGE, "%s is for libwarpsight.so; see `warpsight --help`",
                  argv[0]);
        return error_report(&error);
    }
    /* The program may have been given SIGCHLD ignored, and we wait for its loader. */
    signal(SIGCHLD, SIG_DFL);
    struct server server = {.program = (pid_t)pid, .session_fd = (int)file};
    bool done =
        pid ? set_up(&server, &error) && serve(&server, &error) : set_up_embedded(&server, &error);
    int status = done ? STATUS_OK : error_report(&error);
    experiment_free(&server.experiment);
    request_free(&server.request);
    free_arguments(server.argv);
    return status;
}
