/* The JSON documents of `profile` and `whatif`. docs/reference.md lists their keys. */
#ifndef TOOLS_CLI_REPLAY_RESULT_H
#define TOOLS_CLI_REPLAY_RESULT_H

#include "tools/analysis/ranking.h"
#include "tools/cli/request.h"

#include <jansson.h>

/* Ranks a recording, to which it may add events. */
json_t *replay_result_of_ranking(struct recording *recording);

/* Replays the request's warps, which `suppositions` holds in the same order. Null on an error. */
json_t *replay_result_of_request(const struct script *script, const struct request *request,
                                 const struct supposition *suppositions, struct error *error);

#endif
