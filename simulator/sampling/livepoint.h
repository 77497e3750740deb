/* A start for a simulation, from which any number of images can be made. A snapshot is one that has
 * not been warmed. A zeroed one is empty. */
#ifndef SIMULATOR_SAMPLING_LIVEPOINT_H
#define SIMULATOR_SAMPLING_LIVEPOINT_H

#include "simulator/sampling/marks.h"
#include "simulator/simulation.h"

enum { EXTENT_ZEROES = -1 };

/* Whole pages. */
struct extent {
    uint64_t from;
    uint64_t size;
    uint64_t position;
    int32_t file; /* borrowed; or EXTENT_ZEROES */
    uint32_t rights;
};

/* A region that a thread is in. Each thread's outermost comes first. */
struct opening {
    uint32_t thread;
    uint32_t mark; /* one that has its name */
    uint32_t depth;
};

struct livepoint {
    struct cpu *threads;
    size_t thread_count;
    struct extent *extents; /* ascending */
    size_t extent_count;
    uint64_t heap_end;
    uint64_t next_mapping;
    int64_t realtime_ns;
    int64_t monotonic_ns;
    char *executable;
    char *maps; /* as /proc lists them */

    struct warmth warmth;
    struct marks marks;
    struct opening *openings;
    size_t opening_count;
    int own_file; /* plus one: what its extents are in, if it was read from a file */
};

/* Call image_free whatever it returns. */
bool livepoint_image(const struct livepoint *point, struct image *image, struct error *error);
void livepoint_free(struct livepoint *point);

/* In livepoint_file.c, which gives the format. The extents' bytes are taken from the guess of
 * `memory`. The file is new, and private to the user. */
bool livepoint_write(const struct livepoint *point, const struct memory *memory, const char *path,
                     struct error *error);

/* Call livepoint_free whatever it returns. */
bool livepoint_read(struct livepoint *point, const char *path, struct error *error);

#endif
