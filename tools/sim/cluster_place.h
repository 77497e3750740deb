/* The folder that a campaign shares with its tasks, and the name of its jobs. Both follow from the
 * campaign, so that a run finds what a killed one left. For cluster.c only. */
#ifndef TOOLS_SIM_CLUSTER_PLACE_H
#define TOOLS_SIM_CLUSTER_PLACE_H

#include "common/error.h"

/* The paths are absolute. */
struct cluster_place {
    char *executable;
    char *directory; /* that holds the collection */
    char *folder;
    char *name;
    int lock;
    bool inherited; /* the folder was there already */
};

/* Fails if another process has the place. Call the second whatever the first returns. */
bool cluster_place_claim(struct cluster_place *place, const char *journal, struct error *error);
void cluster_place_leave(struct cluster_place *place, bool remove);

#endif
