#include "tools/cli/rounds.h"

#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/listener.h"
#include "tools/cli/shared.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct runner {
    struct experiment *experiment;
    const struct request *request;
    struct launch launch; /* what all executions share */
    const char *runtime_path;
    struct launch_outcome *last;
    struct error *error;
    bool shows_progress;
    size_t done;
};

static void show_progress(const struct runner *runner, const struct trial *trial, unsigned round) {
    if (runner->shows_progress) {
        size_t total = runner->experiment->trial_count * runner->request->runs;
        fprintf(stderr, "\r\033[K%3zu%%  round %u of %u: %s on %u core%s",
                100 * runner->done / total, round + 1, runner->request->runs,
                trial_kind_name(trial->kind), trial->cores, trial->cores == 1 ? "" : "s");
    }
}

static bool check_uninterrupted(const struct runner *runner) {
    if (!runner->last->interruption) {
        return true;
    }
    runner->last->error_tail[0] = '\0';
    return FAIL(runner->error, STATUS_SIGNAL_BASE + runner->last->interruption,
                "interrupted; nothing is projected");
}

static bool prepare(const struct runner *runner) {
    const char *command = runner->request->prepare;
    if (!command) {
        return true;
    }
    char *argv[] = {"sh", "-c", (char *)command, NULL};
    struct launch launch = {.path = "/bin/sh",
                            .argv = argv,
                            .input = "/dev/null",
                            .hide_output = !runner->request->show_output};
    if (!launch_and_wait(&launch, runner->last, runner->error) || !check_uninterrupted(runner)) {
        return false;
    }
    if (runner->last->wait_status != 0) {
        char *ending = ending_describe(runner->last->wait_status);
        error_set(runner->error, STATUS_FAILED, "the --prepare command `%s` %s", command, ending);
        free(ending);
        return false;
    }
    return true;
}

struct watch {
    const struct experiment *experiment;
    struct session *session;
    struct listener *listener;
};

static void start_listening(void *context, pid_t pid) {
    struct watch *watch = context;
    watch->listener = listener_start(watch->experiment, watch->session, pid);
}

static bool execute(const struct runner *runner, const struct trial *trial, unsigned round) {
    struct launch launch = runner->launch;
    struct shared shared = {.file = -1};
    struct watch watch = {.experiment = runner->experiment};
    if (trial->kind != TRIAL_NATIVE) {
        if (!shared_create(&shared, runner->error)) {
            return false;
        }
        watch.session = shared.session;
        experiment_fill_session(runner->experiment, trial, round, shared.session);
        shared.session->config.launcher_pid = getpid();
        shared.session->config.epoch_ns = host_now_ns();
        launch.runtime = runner->runtime_path;
        launch.confine_to = trial->host_cores < runner->request->host_cores ? trial->host_cores : 0;
        launch.session = shared.name;
        launch.started = start_listening;
        launch.context = &watch;
    }
    const struct launch_outcome *last = runner->last;
    struct execution *execution = &trial->executions[round];
    bool executed = launch_and_wait(&launch, runner->last, runner->error);
    if (executed) {
        execution_record(execution, shared.session, launch.argv[0],
                         &(struct lifetime){last->wait_status, last->started_at_ns,
                                            last->ended_at_ns, last->cpu_ns});
    }
    listener_finish(watch.listener, executed ? execution : NULL);
    shared_close(&shared);
    return executed;
}

static bool check_success(const struct runner *runner, const struct trial *trial, unsigned round) {
    const char *failure = trial->executions[round].failure;
    if (!failure) {
        return true;
    }
    bool ran_before = runner->done > 0 && runner->last->wait_status != 0;
    return FAIL(
        runner->error, STATUS_FAILED, "no projection: in round %u (%s, %u core%s) %s%s", round + 1,
        trial_kind_name(trial->kind), trial->cores, trial->cores == 1 ? "" : "s", failure,
        ran_before ? "; it had run before, so if it needs a fresh start use --prepare" : "");
}

static bool check_regions(const struct runner *runner, const struct execution *execution) {
    const struct warps *warps = &runner->request->warps;
    for (size_t i = 0; i < warps->count; i++) {
        const struct warp *warp = &warps->items[i];
        if (!execution_check_region(execution, warp->region, runner->launch.argv[0],
                                    runner->error)) {
            runner->last->error_tail[0] = '\0';
            return FAIL_AT(runner->error, "%s", warp->origin);
        }
    }
    return true;
}

static bool run_trial(struct runner *runner, const struct trial *trial, unsigned round) {
    show_progress(runner, trial, round);
    if (!prepare(runner) || !execute(runner, trial, round)) {
        return false;
    }
    if (runner->request->once) {
        return true;
    }
    if (!check_uninterrupted(runner) || !check_success(runner, trial, round)) {
        return false;
    }
    bool first_with_runtime = runner->done++ == 1;
    return !first_with_runtime || check_regions(runner, &trial->executions[round]);
}

/* Every other round runs backwards, so that a drift in the host's speed favours no trial. */
static bool run_trials(struct runner *runner, unsigned round, bool needing_twin) {
    size_t count = runner->experiment->trial_count;
    for (size_t i = 0; i < count; i++) {
        const struct trial *trial = &runner->experiment->trials[round % 2 ? count - 1 - i : i];
        if (trial->needs_twin == needing_twin && !run_trial(runner, trial, round)) {
            return false;
        }
    }
    return true;
}

bool rounds_run(struct experiment *experiment, const char *program_path, const char *runtime_path,
                struct launch_outcome *last, struct error *error) {
    const struct request *request = experiment->request;
    const char *terminal = getenv("TERM");
    bool hidden = !request->once && !request->show_output;
    struct runner runner = {
        .experiment = experiment,
        .request = request,
        .launch = {.path = program_path,
                   .argv = request->argv,
                   .input = request->input || request->once ? request->input : "/dev/null",
                   .hide_output = hidden},
        .runtime_path = runtime_path,
        .last = last,
        .error = error,
        .shows_progress =
            hidden && isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0),
    };
    *last = (struct launch_outcome){0};
    bool complete = true;
    for (unsigned round = 0; complete && round < request->runs; round++) {
        complete = host_calibrate(&experiment->calibrations[round], error) &&
                   run_trials(&runner, round, false) && run_trials(&runner, round, true);
    }
    if (runner.shows_progress) {
        fputs("\r\033[K", stderr);
    }
    return complete;
}
