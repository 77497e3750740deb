#include "tools/cli/result.h"
#include "tools/sim/summary.h"

#include <math.h>

static const double MUCH_DOUBT = 0.1;

/* Of the running cores' cycles. */
static double share_of(const struct survey *survey, size_t variant, const char *key) {
    double part = 0;
    double all = 0;
    for (size_t sample = 0; sample < survey->count; sample++) {
        const json_t *totals = json_object_get(survey_variant(survey, sample, variant), "parallel");
        part += real_at(totals, key);
        all += real_at(totals, "cycles");
    }
    return all > 0 ? fmin(part / all, 1) : 0;
}

void summary_add_parallel(json_t *result, const struct survey *survey) {
    const struct campaign *campaign = survey->campaign;
    unsigned epoch = campaign->parallel.epoch;
    json_t *warnings = json_object_get(result, "warnings");
    double share = 0;
    double doubt = 0;
    if (!campaign->parallel.lanes) {
        return;
    }
    for (size_t variant = 0; variant < campaign->variant_count; variant++) {
        share += share_of(survey, variant, "parallel") / (double)campaign->variant_count;
        doubt = fmax(doubt, share_of(survey, variant, "doubtful"));
    }
    result_put(result, "parallel",
               json_pack("{si so sf sf}", "threads", (int)campaign->parallel.lanes, "epoch",
                         epoch == EPOCH_AUTO  ? json_string("auto")
                         : epoch == EPOCH_LAX ? json_string("lax")
                                              : json_integer(epoch),
                         "share", share, "doubt", doubt));
    result_warn(warnings,
                "timing was parallel, which is not exact, and the intervals do not allow for that: "
                "%.0f%% of the cycles were on local clocks%s, and races between those could have "
                "changed about %.1f%%",
                100 * share,
                share < 0.5 && epoch == EPOCH_AUTO
                    ? " (not where a core ran alone, or cores fought over lines)"
                    : "",
                100 * doubt);
    if (doubt > MUCH_DOUBT) {
        result_warn(warnings,
                    "the cores share lines too often for this --epoch, so the figures may be far "
                    "off; leave out %s",
                    epoch == EPOCH_AUTO ? "--parallel" : "--epoch");
    }
}
