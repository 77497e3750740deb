/* The unit in which an experiment counts work. Windows of one length hold different amounts of it,
 * so their executions are compared by the time that the same amount takes. */
#ifndef TOOLS_CLI_WORK_H
#define TOOLS_CLI_WORK_H

#include "tools/cli/experiment.h"

struct work_unit {
    const char *name; /* of a region in the experiment; NULL if there is no unit */
    bool is_progress; /* otherwise an entry is a unit */
};

/* The busiest progress point in the first execution under the runtime. In a window, failing that,
 * its most entered region. */
struct work_unit work_unit_of(const struct experiment *experiment);

uint64_t work_done(const struct execution *execution, struct work_unit unit);

/* What a windowed experiment's times are for: the median work of the first core count's baseline,
 * or that of the one execution. */
double work_reference(const struct experiment *experiment, struct work_unit unit);

/* The median of a trial's units per second of target time. */
double work_throughput(const struct experiment *experiment, const struct trial *trial,
                       struct work_unit unit);

#endif
