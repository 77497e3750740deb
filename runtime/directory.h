/* The region directory: the session's lists of regions and of marker sites, and the engine's copy
 * of each region's warp. Called at start-up, and from inside the runtime. */
#ifndef RUNTIME_DIRECTORY_H
#define RUNTIME_DIRECTORY_H

#include "common/marker_note.h"

/* Copies the launcher's settings. Returns whether any region is warped. */
bool directory_load(void);

/* Lists a marker if it is new, and gives its code. False, with a fault recorded, past a limit. */
bool directory_add(const struct marker_note *note, uint32_t *code);

/* Lists a region that has no marker in the code, as if it had these kinds. Returns its index, or
 * with a fault recorded, -1. */
int directory_list(const char *name, uint32_t marker_kinds);

#endif
