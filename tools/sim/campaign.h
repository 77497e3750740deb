/* Simulates a collection's live-points in random order, each in every variant. */
#ifndef TOOLS_SIM_CAMPAIGN_H
#define TOOLS_SIM_CAMPAIGN_H

#include "simulator/simulation.h"
#include "tools/cli/warps.h"
#include "tools/sim/collection.h"
#include "tools/sim/timing_choice.h"

struct variant {
    struct machine machine;
    struct effects *effects; /* one for each target */
    bool all_private;        /* no code pays for coherence */
};

/* Starts zeroed, but for the first group. A new pointer here or above needs code in handover.c. */
struct campaign {
    const struct collection *collection;
    const struct slurm_options *slurm; /* null to simulate on this host */
    struct warps targets;              /* their effects are of no account */
    struct partition_settings settings;
    struct crew_settings parallel;
    struct timing_choice *timing; /* prepared for each variant's machine */
    uint64_t length;
    uint64_t seed;
    unsigned jobs;
    double precision; /* of each variant beside the first; zero to use every point */

    struct variant *variants;
    size_t variant_count;
    json_t *samples; /* as job.h has them, in the order of the lot */
    size_t resumed;
    double host_seconds;
};

/* Returns the index of a variant with these warps, which must be among the targets; or with none.
 */
size_t campaign_add(struct campaign *campaign, const struct machine *machine,
                    const struct warps *warps, bool all_private);

/* What is finished stays in the collection's folder until the whole is, and is not done twice. */
bool campaign_run(struct campaign *campaign, struct error *error);
void campaign_free(struct campaign *campaign);

#endif
