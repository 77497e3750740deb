/* The JSON document that says what an experiment found. Every report is rendered from it.
 * docs/reference.md lists its keys. */
#ifndef TOOLS_CLI_RESULT_H
#define TOOLS_CLI_RESULT_H

#include "tools/cli/experiment.h"

#include <jansson.h>

/* A JSON string from text that may not be valid UTF-8. */
json_t *result_string(const char *text);

/* The keys that every command's document starts with. Takes over `warnings`. */
json_t *result_new(const char *command, json_t *warnings);

json_t *result_of_experiment(const struct experiment *experiment);

#endif
