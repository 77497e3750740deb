/* What a reader must know before trusting a replay's figures. These add to an array of strings. */
#ifndef TOOLS_CLI_REPLAY_WARNINGS_H
#define TOOLS_CLI_REPLAY_WARNINGS_H

#include "tools/analysis/ranking.h"

#include <jansson.h>

/* `seconds` is the replay's time on the recording's cores, with no warp. */
void replay_warn_of_recording(json_t *warnings, const struct script *script, double seconds,
                              uint64_t breaks);

void replay_warn_of_ranking(json_t *warnings, const struct script *script,
                            const struct ranking *ranking);
void replay_warn_of_warp(json_t *warnings, const struct script *script,
                         const struct supposition *warp, const char *text);
void replay_warn_of_bounds(json_t *warnings, const char *what, double low, double high);

#endif
