#include "tools/cli/rounds.h"

#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/listener.h"
#include "tools/cli/shared.h"
#include "tools/cli/window.h"
#include "tools/cli/work.h"
#include "tools/report/document.h"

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
                trial_kind_name(trial->kind), trial->cores, plural(trial->cores));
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
    struct window window;
    bool told_open; /* the listener, as is the next */
    bool told_closed;
};

static void start_listening(void *context, pid_t pid) {
    struct watch *watch = context;
    watch->listener = listener_start(watch->experiment, watch->session, pid);
}

static void tell_listener(struct watch *watch) {
    if (watch->window.opening.passed && watch->window.delay_ns && !watch->told_open) {
        watch->told_open = true;
        listener_open_window(watch->listener);
    }
    if (watch->window.closing.passed && !watch->told_closed) {
        watch->told_closed = true;
        listener_close_window(watch->listener);
    }
}

static int64_t follow_window(void *context) {
    struct watch *watch = context;
    int64_t nap_ns = window_follow(&watch->window, host_now_ns());
    tell_listener(watch);
    return nap_ns;
}

static void close_window(void *context) {
    struct watch *watch = context;
    window_close(&watch->window, host_now_ns());
    tell_listener(watch);
}

static void record(const struct runner *runner, const struct watch *watch,
                   struct execution *execution) {
    struct launch_outcome *last = runner->last;
    const char *program = runner->request->argv[0];
    struct lifetime life = {last->wait_status, last->started_at_ns, last->ended_at_ns,
                            last->cpu_ns};
    execution_record(execution, watch->session, program, &life);
    if (watch->session) {
        window_apply(&watch->window, program, &life, execution);
    }
    listener_finish(watch->listener, execution);
    if (last->ended_by_us && !last->interruption) {
        last->wait_status = 0;
    }
    /* The program did well, so the failure is ours. A recording is still good as far as it goes. */
    if (execution->failure && last->wait_status == 0 && !runner->experiment->writer) {
        execution->invalid = true;
    }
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
        launch.follow = follow_window;
        launch.interrupted = close_window;
        launch.context = &watch;
        launch.ends_all = runner->request->duration_ns != 0;
        window_init(&watch.window, shared.session, runner->request->delay_ns,
                    runner->request->duration_ns, host_now_ns());
    }
    bool executed = launch_and_wait(&launch, runner->last, runner->error);
    if (executed) {
        record(runner, &watch, &trial->executions[round]);
    } else {
        listener_finish(watch.listener, NULL);
    }
    window_free(&watch.window);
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
        trial_kind_name(trial->kind), trial->cores, plural(trial->cores), failure,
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

static bool check_work(const struct runner *runner, const struct trial *trial, unsigned round) {
    struct work_unit unit = work_unit_of(runner->experiment);
    if (work_done(&trial->executions[round], unit)) {
        return true;
    }
    runner->last->error_tail[0] = '\0';
    if (!unit.name) {
        return FAIL(
            runner->error, STATUS_USAGE,
            "no speedup: windows are compared by the work done in them, and %s passed no "
            "progress point and entered no region in its own; put WARP_PROGRESS(\"request\") "
            "where it ends a unit of work, or use --once or `warpsight profile`",
            runner->request->argv[0]);
    }
    return FAIL(runner->error, STATUS_FAILED,
                "no speedup: in round %u (%s, %u core%s) the window held no \"%s\", the unit of "
                "work; move it with --delay, or lengthen --duration",
                round + 1, trial_kind_name(trial->kind), trial->cores, plural(trial->cores),
                unit.name);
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
    runner->done++;
    const struct execution *execution = &trial->executions[round];
    return (execution != experiment_first_execution(runner->experiment) ||
            check_regions(runner, execution)) &&
           (!execution->windowed || check_work(runner, trial, round));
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
    launch_defer_stops();
    unsigned round = 0;
    while (round < request->runs && host_calibrate(&experiment->calibrations[round], error) &&
           run_trials(&runner, round, false) && run_trials(&runner, round, true)) {
        round++;
    }
    int late_stop = launch_allow_stops();
    last->interruption = last->interruption ? last->interruption : late_stop;
    if (runner.shows_progress) {
        fputs("\r\033[K", stderr);
    }
    if (last->interruption) {
        experiment->rounds = round;
    }
    return round > 0 && round == experiment->rounds;
}

int rounds_status(const struct experiment *experiment, const struct launch_outcome *last, int own) {
    if (!experiment->request->once) {
        return last->interruption ? STATUS_SIGNAL_BASE + last->interruption : own;
    }
    if (last->wait_status != 0) {
        return ending_status(last->wait_status);
    }
    return experiment_first_execution(experiment)->missed_window ? STATUS_FAILED : own;
}

bool rounds_prepare(const struct request *request, struct launch_outcome *last,
                    struct error *error) {
    return prepare(&(struct runner){.request = request, .last = last, .error = error});
}
