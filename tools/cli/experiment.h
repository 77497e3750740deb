/* Which executions answer a request, how each is set up, and what each gave.
 *
 * A trial is one way to execute the program, and a round executes every trial once. A locality
 * warp needs a twin: the unwarped program on one host core, where it has no coherence misses. The
 * warped trial then runs on one host core too, and whatever the warp does not cover is scaled back
 * up by its cost in the baseline over its cost in the twin. */
#ifndef TOOLS_CLI_EXPERIMENT_H
#define TOOLS_CLI_EXPERIMENT_H

#include "tools/cli/calibrate.h"
#include "tools/cli/execution.h"
#include "tools/cli/request.h"

enum trial_kind { TRIAL_NATIVE, TRIAL_BASELINE, TRIAL_TWIN, TRIAL_WARPED, TRIAL_ALONE };

/* What the simulator says that a region costs in a trial, beside its cost on the host. */
struct cost_ratio {
    char *region; /* null for code in none */
    double ratio;
};

struct trial {
    enum trial_kind kind;
    unsigned cores;               /* the target's */
    unsigned host_cores;          /* that it may use */
    size_t warp;                  /* the only one applied, for TRIAL_ALONE */
    bool needs_twin;              /* so it follows its round's baseline and twin */
    struct execution *executions; /* one for each round */
    struct cost_ratio *ratios;    /* under --precise, which has no twins */
    size_t ratio_count;
};

struct experiment {
    const struct request *request;
    struct trial *trials;
    size_t trial_count;
    unsigned rounds; /* that have figures: fewer than asked after an interruption */
    struct calibration *calibrations; /* one for each round, as the host's costs drift */
    /* For the caller to set, if the one execution is to be recorded. The second may stay null. */
    struct writer *writer;
    struct kernel_waits *kernel;
};

/* Under --once there is one trial, TRIAL_WARPED. With a window there is no native one, which
 * could count no work. */
void experiment_plan(struct experiment *experiment, const struct request *request);
void experiment_free(struct experiment *experiment);

/* Whether its sessions need a listener. */
bool experiment_listens(const struct experiment *experiment);

/* Fills in the parts of a zeroed session that are the launcher's. */
void experiment_fill_session(const struct experiment *experiment, const struct trial *trial,
                             unsigned round, struct session *session);

/* Returns NULL if there is no such trial. `warp` is 0 except for TRIAL_ALONE. */
const struct trial *experiment_trial(const struct experiment *experiment, enum trial_kind kind,
                                     unsigned cores, size_t warp);

/* The trial with every warp on these cores: the baseline if there are no warps. */
const struct trial *experiment_outcome(const struct experiment *experiment, unsigned cores);

/* A trial's time in each round, which the caller frees: real if native, otherwise projected.
 * Rounds with a window give the time for the same work; see work.h. */
double *experiment_seconds(const struct experiment *experiment, const struct trial *trial);
double experiment_median(const struct experiment *experiment, const struct trial *trial);

/* The execution whose time is the median. */
const struct execution *experiment_typical(const struct experiment *experiment,
                                           const struct trial *trial);

/* The first one under the runtime. */
const struct execution *experiment_first_execution(const struct experiment *experiment);

/* The execution that spoils the result, or NULL. */
const struct execution *experiment_invalid(const struct experiment *experiment);

bool experiment_has_native(const struct experiment *experiment);

/* The real time of the first trial: native, the one execution, or a window on the host's cores. */
double experiment_measured_seconds(const struct experiment *experiment);

/* Projected over native time, less 1, for the unwarped program on the host. Needs a native trial.
 */
double experiment_model_error(const struct experiment *experiment);

const char *trial_kind_name(enum trial_kind kind);

#endif
