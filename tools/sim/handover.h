/* What passes through a folder on shared storage between `sim --slurm` and its tasks: an order for
 * each job array, and a result for each sample. Each file is private, and appears whole.
 *
 * An order holds the campaign as the submitter resolved it, so that no node reads a preset, a
 * machine or a specification again. Plain data goes as its bytes, which only the same version may
 * read. A pointer in `struct campaign` or `struct variant` needs code in handover.c. */
#ifndef TOOLS_SIM_HANDOVER_H
#define TOOLS_SIM_HANDOVER_H

#include "tools/sim/campaign.h"

/* warpsight HANDOVER_FLAG DIR ORDER. Every version keeps this, to be able to refuse the others. */
#define HANDOVER_FLAG "--slurm-task"

/* `shares` has an array of points for each task. */
bool handover_write_order(const char *path, const struct campaign *campaign, json_t *shares,
                          struct error *error);

/* Returns the shares, or null. The collection, the campaign and what its `timing` points to start
 * zeroed. Free all three whatever it returns. */
json_t *handover_read_order(const char *path, const char *directory, struct campaign *campaign,
                            struct collection *collection, struct error *error);

bool handover_write_result(const char *folder, size_t point, const json_t *sample,
                           struct error *error);

/* Lends `take` each result, or null for one that is damaged, and then deletes it. */
bool handover_take_results(const char *folder,
                           void (*take)(void *context, size_t point, json_t *sample), void *context,
                           struct error *error);

#endif
