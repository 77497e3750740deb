/* `profile --confirm`: tries the best opportunities live. */
#ifndef TOOLS_CLI_CONFIRM_H
#define TOOLS_CLI_CONFIRM_H

#include "tools/cli/task.h"

/* Fills in "confirmed" in a profile's document, or adds a warning that says why it could not.
 * Returns the signal that interrupted it, or zero. */
int confirm_best(const struct task *task, json_t *result);

#endif
