/* Carries an experiment out: calibrates, launches every trial in every round, and shows progress
 * on a terminal. */
#ifndef TOOLS_CLI_ROUNDS_H
#define TOOLS_CLI_ROUNDS_H

#include "tools/cli/experiment.h"
#include "tools/cli/launch.h"

/* Stops at the first execution that fails, except under --once, where that is part of the result.
 * An interruption is no failure once a round is complete. `last` tells how the last process ended;
 * one that we ended for its duration counts as a success. */
bool rounds_run(struct experiment *experiment, const char *program_path, const char *runtime_path,
                struct launch_outcome *last, struct error *error);

/* Runs the --prepare command, if there is one. */
bool rounds_prepare(const struct request *request, struct launch_outcome *last,
                    struct error *error);

/* What the command exits with after rounds_run succeeded, given the status of its own work. */
int rounds_status(const struct experiment *experiment, const struct launch_outcome *last, int own);

#endif
