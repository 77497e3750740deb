/* What the addresses of one live-point mean: its functions, its regions and the warps' targets. */
#ifndef TOOLS_SIM_ATLAS_H
#define TOOLS_SIM_ATLAS_H

#include "simulator/census.h"
#include "simulator/sampling/livepoint.h"
#include "tools/cli/warps.h"
#include "tools/sim/collection.h"

enum { ATLAS_NO_WARP = -1, ATLAS_MOST_TARGETS = 32 };

struct atlas_region {
    const char *name;
    const char *file; /* empty if unknown */
    unsigned line;
    int warp; /* its index, or ATLAS_NO_WARP */
};

struct atlas {
    const struct livepoint *point;
    struct space *space;
    struct memory_span vdso;
    struct atlas_region *regions; /* the targets first */
    size_t region_count;
    struct target *targets;
    size_t target_count;
    const struct function **functions; /* by the number that zones have */
    size_t function_count;
    struct map function_numbers;
    struct map marks; /* by site: an index plus one */
    uint32_t *mark_regions;
};

/* Fails unless each warp is of a kind that can be simulated, and has its target in the collection.
 */
bool atlas_check(const struct collection *collection, const struct warps *warps,
                 struct error *error);

/* The space is a relative of `library`, which keeps what has been read. */
void atlas_init(struct atlas *atlas, const struct livepoint *point, struct space *library,
                const char *folder, const struct warps *warps);
void atlas_free(struct atlas *atlas);

/* For a census. */
struct zone atlas_survey(void *context, uint64_t pc);

/* Tells the census what each thread is in. Returns false if a stack could not be followed to its
 * start, so that it may be under a target unseen. */
bool atlas_start(struct atlas *atlas, struct census *census, const struct image *image);

#endif
