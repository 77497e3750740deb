/* Keeps looking for the workspace's newest result, on a thread of its own so that no request waits
 * for the disk. It polls, as a watch on every directory would use up the user's inotify quota. */
#ifndef TOOLS_LSP_SCOUT_H
#define TOOLS_LSP_SCOUT_H

#include "tools/lsp/hints.h"

struct scout;

/* `roots` and `extra` are copied. Results are sought under both, and sources under the first. */
struct scout *scout_start(const json_t *roots, const json_t *extra);
void scout_stop(struct scout *scout);

/* Readable when there is something to take. The first search always gives something. */
int scout_descriptor(const struct scout *scout);

/* If the newest result is another than before, returns true and hands it over; null is none. */
bool scout_take(struct scout *scout, struct hints **hints);

/* Makes it look again now. */
void scout_hurry(struct scout *scout);

#endif
