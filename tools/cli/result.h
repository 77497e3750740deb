/* The JSON document that says what an experiment found. Every report is rendered from it.
 * docs/reference.md lists its keys. */
#ifndef TOOLS_CLI_RESULT_H
#define TOOLS_CLI_RESULT_H

#include "tools/cli/experiment.h"
#include "tools/report/document.h"

#include <jansson.h>

/* The keys that every command's document starts with. Takes over `warnings`. */
json_t *result_new(const char *command, json_t *warnings);

/* Takes over `value`. */
void result_put(json_t *object, const char *key, json_t *value);

/* A count that is not there starts from zero. */
void result_add_count(json_t *object, const char *key, json_int_t count);

json_t *result_warp_text(const struct warp *warp);

void result_warn(json_t *warnings, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts a request's warps and cores into a "configuration". */
void result_put_question(json_t *configuration, const struct request *request);

/* Adds the window, regions, counters, configuration and calibration. Keeps the counters that are
 * there. */
void result_add_execution(json_t *result, const struct experiment *experiment);

/* A document that has no figures, and says why. */
json_t *result_invalid(const char *command, const struct request *request, const char *reason);

/* The same for an experiment that experiment_invalid finds fault with. */
json_t *result_of_invalid(const char *command, const struct experiment *experiment);

json_t *result_of_experiment(const struct experiment *experiment);

#endif
