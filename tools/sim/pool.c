#include "tools/sim/pool.h"

#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/launch.h"

#include <errno.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { POLL_MS = 100 };

struct worker {
    pid_t pid; /* zero while it has no task */
    FILE *stream;
    size_t task;
};

unsigned pool_default_jobs(void) {
    return host_core_count() < POOL_MOST_JOBS ? host_core_count() : POOL_MOST_JOBS;
}

void pool_show(const char *format, ...) {
    const char *terminal = getenv("TERM");
    if (isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0)) {
        va_list arguments;
        va_start(arguments, format);
        fputs("\r\033[K", stderr);
        vfprintf(stderr, format, arguments);
        va_end(arguments);
    }
}

static _Noreturn void serve(const struct pool *pool, int socket) {
    FILE *stream = must_have(fdopen(socket, "w"));
    /* Large tables are mostly untouched, and libc would otherwise come to reuse and clear them. */
    mallopt(M_MMAP_THRESHOLD, 1 << 18);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_DUMPABLE, 0); /* a core would hold the program's memory */
    for (size_t task; read(socket, &task, sizeof task) == sizeof task;) {
        json_t *result = pool->work(pool->context, task);
        json_dumpf(result, stream, JSON_COMPACT);
        json_decref(result);
        fputc('\n', stream);
        fflush(stream);
    }
    _exit(STATUS_OK);
}

static bool hire(const struct pool *pool, struct worker *worker, struct error *error) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        return FAIL(error, STATUS_FAILED, "cannot start a job: %s; use fewer --jobs",
                    strerror(errno));
    }
    pid_t pid = fork();
    if (pid == 0) {
        close(ends[0]);
        serve(pool, ends[1]);
    }
    int cause = errno;
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return FAIL(error, STATUS_FAILED, "cannot start a job: %s; use fewer --jobs",
                    strerror(cause));
    }
    *worker = (struct worker){pid, must_have(fdopen(ends[0], "r")), 0};
    return true;
}

/* Returns how it ended. */
static int dismiss(struct worker *worker) {
    int status = 0;
    if (worker->pid) {
        kill(worker->pid, SIGKILL);
        waitpid(worker->pid, &status, 0);
        fclose(worker->stream);
    }
    worker->pid = 0;
    return status;
}

static json_t *receive(struct worker *worker) {
    char *line = NULL;
    json_t *result =
        getline(&line, &(size_t){0}, worker->stream) > 0 ? json_loads(line, 0, NULL) : NULL;
    free(line);
    if (!result) {
        int status = dismiss(worker);
        char *ending = ending_describe(status);
        result = json_pack("{so si}", "reason", json_sprintf("the simulator %s", ending),
                           "wait_status", status);
        free(ending);
    }
    return must_have(result);
}

static bool assign(const struct pool *pool, struct worker *worker, size_t *next,
                   struct error *error) {
    if (*next == pool->count) {
        dismiss(worker);
        return true;
    }
    if (!worker->pid && !hire(pool, worker, error)) {
        return false;
    }
    worker->task = (*next)++;
    send(fileno(worker->stream), &worker->task, sizeof worker->task, MSG_NOSIGNAL);
    return true;
}

bool pool_run(const struct pool *pool, struct error *error) {
    struct worker workers[POOL_MOST_JOBS] = {0};
    struct pollfd waits[POOL_MOST_JOBS];
    size_t next = 0;
    bool good = true;
    bool wanted = true;
    launch_defer_stops();
    for (unsigned index = 0; good && index < pool->jobs; index++) {
        good = assign(pool, &workers[index], &next, error);
    }
    for (size_t done = 0; good && wanted && done < pool->count && !launch_deferred_stop();) {
        for (unsigned index = 0; index < pool->jobs; index++) {
            waits[index] =
                (struct pollfd){workers[index].pid ? fileno(workers[index].stream) : -1, POLLIN, 0};
        }
        poll(waits, pool->jobs, POLL_MS);
        for (unsigned index = 0; good && wanted && index < pool->jobs; index++) {
            if (waits[index].revents) {
                done++;
                wanted = pool->take(pool->context, workers[index].task, receive(&workers[index]));
                good = !wanted || assign(pool, &workers[index], &next, error);
            }
        }
    }
    for (unsigned index = 0; index < pool->jobs; index++) {
        dismiss(&workers[index]);
    }
    pool_show("%s", "");
    int stop = launch_allow_stops();
    return good && (!stop || FAIL(error, STATUS_SIGNAL_BASE + stop, "interrupted"));
}
