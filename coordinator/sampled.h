/* A temporal warp on code that is known only from samples.
 *
 * Each sample gives a verdict: the scale of the code that it fell in. Between two samples the clock
 * runs at the last verdict, and the next one puts right the half of that time which lay nearer to
 * it. A stretch between synchronisation events that is too short to be sampled runs at the mean of
 * the verdicts on others of its kind, so that a saving stays on its own side of a lock or a
 * barrier. Only the owning thread calls these functions. */
#ifndef COORDINATOR_SAMPLED_H
#define COORDINATOR_SAMPLED_H

#include "coordinator/vtime.h"

#include <stdbool.h>

enum { SAMPLED_MEMORY = 32 };

struct sampled_kind {
    ratio_t mean;
    uint32_t verdicts; /* behind the mean, up to SAMPLED_MEMORY */
    uint32_t name;
};

struct sampled {
    struct sampled_kind *kind; /* of the present stretch; null while there is no such warp */
    ratio_t scale;
    vtime_t unjudged_ns; /* unscaled, since the last sample or the start of the stretch */
    vtime_t owed_ns;     /* a correction that the clock has yet to take, as it cannot go back */
    bool judged;
};

static inline void sampled_begin(struct sampled *sampled, struct sampled_kind *kind) {
    sampled->kind = kind;
    sampled->scale = kind->mean;
    sampled->unjudged_ns = 0;
    sampled->judged = false;
}

/* What `span` of computing adds to the clock. */
static inline vtime_t sampled_apply(struct sampled *sampled, vtime_t span) {
    sampled->unjudged_ns += span;
    span = vtime_scale(span, sampled->scale) + sampled->owed_ns;
    sampled->owed_ns = vtime_min(span, 0);
    return vtime_max(span, 0);
}

/* A sample, one of those taken every `period_ns`, after `unread_ns` that is about to be applied. */
void sampled_judge(struct sampled *sampled, ratio_t verdict, vtime_t period_ns, vtime_t unread_ns);

/* A sample from a second, sparser series, of time that the first cannot see. */
void sampled_amend(struct sampled *sampled, ratio_t verdict, vtime_t period_ns);

#endif
