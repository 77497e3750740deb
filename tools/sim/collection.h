/* The live-points of one execution, on disk. DIR/live-points holds index.json, a file for each
 * point, and copies of the program's executable and libraries, from which names are read. The
 * index's keys are in docs/sampling.md. */
#ifndef TOOLS_SIM_COLLECTION_H
#define TOOLS_SIM_COLLECTION_H

#include "simulator/sampling/capture.h"

#include <jansson.h>

enum { COLLECTION_FORMAT = 1, COLLECTION_MOST_POINTS = 10000 };

struct collection {
    char *folder;
    json_t *index;
    json_t *points; /* in that */
};

/* Call collection_free after either, whatever it returns. The first makes an empty draft. */
bool collection_begin(struct collection *collection, const char *directory, struct error *error);
bool collection_load(struct collection *collection, const char *directory, struct error *error);
void collection_free(struct collection *collection);

/* Makes the draft, with its index, the directory's collection in one step. */
bool collection_commit(struct collection *collection, const char *directory,
                       const struct spool *spool, struct error *error);

/* Whether it has one point, which serves all the rest of the run. */
static inline bool collection_is_whole(const struct collection *collection) {
    return json_object_get(collection->index, "from") != NULL;
}

/* Removes its folder. */
void collection_remove(const struct collection *collection);

/* A folder of files in that one, whose name ends so, goes with it. This removes one alone. */
#define COLLECTION_PART_SUFFIX ".slurm"
void collection_remove_part(const char *path);

/* The caller frees it. */
char *collection_point_path(const struct collection *collection, size_t point);

#endif
