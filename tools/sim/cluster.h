/* Does a campaign's samples as Slurm job arrays, in the place of pool_run.
 *
 * Samples are dealt in turn to as many tasks as may be, so that they finish in about the order of
 * the lot. Only a result in the shared folder makes a sample finished; Slurm is asked just to learn
 * that one will not come, and why. */
#ifndef TOOLS_SIM_CLUSTER_H
#define TOOLS_SIM_CLUSTER_H

#include "tools/sim/campaign.h"
#include "tools/sim/pool.h"

/* `points` has the live-point of each of the pool's tasks. Its `work` is not used, and its `jobs`
 * may be zero for no limit. The shared folder is named after the journal. No job outlives the call,
 * unless Slurm cannot be reached. */
bool cluster_run(struct campaign *campaign, const struct pool *pool, const size_t *points,
                 const char *journal, struct error *error);

#endif
