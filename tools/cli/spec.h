/* Turns a specification file into warps. It reads three spellings: our own, with a key for each
 * kind of effect, and the two in Angepat's dissertation, with numbered modes (figure 5.9) and with
 * nested sections (figure 6.2). */
#ifndef TOOLS_CLI_SPEC_H
#define TOOLS_CLI_SPEC_H

#include "tools/cli/ini.h"
#include "tools/cli/warps.h"

/* Both add to `warps`. An error names the file and line. */
bool spec_load(struct warps *warps, const char *path, struct error *error);
bool spec_read(struct warps *warps, const struct ini *ini, struct error *error);

#endif
