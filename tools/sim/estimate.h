/* From the samples that completed to the whole that they stand for.
 *
 * Every variant of a sample is scaled to the same work: the whole run, if it was followed to its
 * end; or units of progress, if it saw enough; or else useful instructions.
 *
 * A sample stands for a stretch of CPU time. That is so many units, if they were counted natively,
 * or that time's instructions at its measured pace. Where neither is known, the host is taken to be
 * as much quicker than the first variant as it typically is elsewhere. */
#ifndef TOOLS_SIM_ESTIMATE_H
#define TOOLS_SIM_ESTIMATE_H

#include "tools/cli/stats.h"
#include "tools/sim/campaign.h"

enum yardstick { YARDSTICK_INSTRUCTIONS, YARDSTICK_PROGRESS, YARDSTICK_RUN };

struct survey {
    const struct campaign *campaign;
    const json_t **samples; /* in the order of time */
    double *instructions;   /* useful ones of the first variant that each stands for */
    enum yardstick *yardsticks;
    size_t count;
    size_t paced;    /* whose pace was measured */
    size_t known;    /* whose instructions are no guess */
    size_t progress; /* whose yardstick is that */
};

struct survey survey_of(const struct campaign *campaign);
void survey_free(struct survey *survey);

const json_t *survey_variant(const struct survey *survey, size_t sample, size_t variant);

/* That of most samples. */
enum yardstick survey_yardstick(const struct survey *survey);

/* What to multiply that sample's counts by. */
double survey_weight(const struct survey *survey, size_t sample, size_t variant);

/* With 95% intervals, which one sample does not give. `with_bias` widens them by what more samples
 * would not mend: misses to cache that was never warmed, and work that no interval could start in.
 */
struct interval survey_ipc(const struct survey *survey, size_t variant, bool with_bias);
struct interval survey_speedup(const struct survey *survey, size_t before, size_t after,
                               bool with_bias);

/* What --precision is held to: the least certain speedup, or the IPC of the only variant. */
struct interval survey_headline(const struct survey *survey);

struct interval survey_seconds(const struct survey *survey, size_t variant);

/* Of the cycles, those that such misses take. */
double survey_cold_share(const struct survey *survey, size_t variant);

/* Of the work, what falls to samples that a system call or an ending moved or cut short. As much,
 * just after such places, went unmeasured. */
double survey_cut_share(const struct survey *survey);

#endif
