#include "coordinator/sampled.h"

void sampled_judge(struct sampled *sampled, ratio_t verdict, vtime_t period_ns, vtime_t unread_ns) {
    ratio_t guess = sampled->scale;
    ratio_t right = sampled->judged ? (guess + verdict) / 2 : verdict;
    vtime_t weight_ns = vtime_min(sampled->unjudged_ns + unread_ns, period_ns);
    sampled->owed_ns += vtime_scale(weight_ns, right) - vtime_scale(weight_ns, guess);
    /* The unread time will be applied at the new scale, but belongs to the old. */
    sampled->owed_ns += vtime_scale(unread_ns, guess) - vtime_scale(unread_ns, verdict);
    sampled->unjudged_ns = -unread_ns;
    sampled->scale = verdict;
    if (!sampled->judged) {
        /* Only first samples, since the mean is for stretches that end before any other. */
        struct sampled_kind *kind = sampled->kind;
        kind->verdicts += kind->verdicts < SAMPLED_MEMORY;
        kind->mean += (ratio_t)(((int64_t)verdict - (int64_t)kind->mean) / (int64_t)kind->verdicts);
    }
    sampled->judged = true;
}

void sampled_amend(struct sampled *sampled, ratio_t verdict, vtime_t period_ns) {
    sampled->owed_ns += vtime_scale(period_ns, verdict) - vtime_scale(period_ns, sampled->scale);
}
