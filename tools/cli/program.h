/* Checks made on the user's program before it starts. */
#ifndef TOOLS_CLI_PROGRAM_H
#define TOOLS_CLI_PROGRAM_H

#include "tools/cli/warps.h"

/* Looks `name` up as a shell would. Returns a path that the caller frees, or NULL. */
char *program_find(const char *name, struct error *error);

/* Fails if the runtime cannot work in this program, or if a warp names a target that it certainly
 * lacks. A program that can load more code, or start another, gets the benefit of the doubt. */
bool program_check(const char *path, const struct warps *warps, bool takes_static,
                   struct error *error);

#endif
