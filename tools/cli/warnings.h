/* What a reader must know before trusting an experiment's figures. Each warning names a cause and a
 * remedy, and a healthy experiment has none. */
#ifndef TOOLS_CLI_WARNINGS_H
#define TOOLS_CLI_WARNINGS_H

#include "tools/cli/experiment.h"

#include <jansson.h>

/* A new array of strings, the gravest first. */
json_t *warnings_of_experiment(const struct experiment *experiment);

#endif
