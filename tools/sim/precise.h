/* `run --precise`: the simulator says what each region costs on the target's cores and under its
 * locality warp, beside what it costs on the host's; the native runs are scaled by that.
 *
 * Other cores run another mix of threads, so each side is taken relative to the same cores without
 * any coherence. Every ratio is then one of a matched pair. */
#ifndef TOOLS_SIM_PRECISE_H
#define TOOLS_SIM_PRECISE_H

#include "tools/cli/experiment.h"
#include "tools/cli/launch.h"

#include <jansson.h>

/* Executes the program once more, and sets the trials' ratios. Returns the simulation's result. */
json_t *precise_prepare(struct experiment *experiment, const char *program_path,
                        struct launch_outcome *last, struct error *error);

/* Puts that into the run's result, and widens the intervals by its own. */
void precise_annotate(json_t *result, json_t *simulation);

#endif
