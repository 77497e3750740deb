/* What is worth optimising in a recording, by replaying each candidate change. A long recording
 * gets fewer candidates and coarser curves, so that the work stays in proportion to the program's.
 */
#ifndef TOOLS_ANALYSIS_RANKING_H
#define TOOLS_ANALYSIS_RANKING_H

#include "tools/analysis/candidates.h"
#include "tools/analysis/replay.h"

enum { RANKING_MOST_SCALES = 12, RANKING_COMBINED = 3 };

enum cap_kind { CAP_NONE, CAP_LOCK, CAP_SERIAL, CAP_IO, CAP_THREADS };

struct ranking {
    unsigned cores;
    double seconds; /* with no warp; zero if the recording cannot be replayed */
    uint64_t breaks;
    struct candidates candidates; /* best first */
    size_t listed;                /* the rest gain nothing, and take little time */

    struct scale {
        unsigned cores;
        double seconds;
    } scaling[RANKING_MOST_SCALES];
    size_t scale_count;

    /* What holds the program back on the most cores of those. */
    enum cap_kind cap;
    const struct candidate *capping;
    double cap_speedup; /* there, from its warp */
    double cap_low;
    double cap_high;
    double parallelism; /* the cores that it keeps busy there */

    const struct candidate *combination[RANKING_COMBINED];
    size_t combined;
    double combined_speedup;
};

void ranking_make(struct ranking *ranking, const struct script *script, unsigned cores);
void ranking_free(struct ranking *ranking);

#endif
