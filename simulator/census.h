/* The observer of a simulation: follows each thread through regions and functions, has the
 * coordinator say what their warps do, and books the counts to them. Its unit of time is a cycle.
 */
#ifndef SIMULATOR_CENSUS_H
#define SIMULATOR_CENSUS_H

#include "common/marker_note.h"
#include "coordinator/region.h"
#include "simulator/image.h"
#include "simulator/sharing.h"

/* What an instruction belongs to. Bit i of a mask is for region i, a function or a line. */
struct zone {
    uint32_t function; /* numbered densely */
    uint32_t within;   /* it is in that region, whoever calls it */
    uint32_t named;    /* it is if one of its callers has the bit in the next */
    uint32_t callers;
    uint32_t marker_kind; /* enum marker_kind, or zero */
    uint32_t marker_region;
};

struct census_region {
    struct region_totals totals;
    struct region region; /* for the caller to set */
    struct counts all;
    struct counts own; /* with no other region nested in it */
    uint64_t units;    /* progress markers passed within it; for `outside`, anywhere */
};

struct census {
    struct observer observer;
    struct zone (*survey)(void *context, uint64_t pc); /* as the observer's zone_of is called */
    void *context;
    bool all_private; /* no code pays for coherence */
    bool jolts;       /* a core is now and then delayed a little, by the seed; not for a backend */
    struct memory *memory;
    unsigned line_size;

    struct census_region *regions;
    size_t region_count;
    struct census_region outside;
    struct counts *functions;
    size_t function_count;
    struct sharing sharing;

    struct zone *zones;
    uint32_t zone_count;
    struct map zone_numbers;
    struct census_thread *threads;
    struct census_thread *scouts; /* by thread */
    size_t thread_count;
    struct census_core *cores;
    struct census_ledger *ledgers; /* by lane */
    APART atomic_bool sharing_latch;
};

/* `survey`, `context`, `all_private`, `jolts` and `region_count` are set, and the rest is zero.
 * Calls are followed only for regions that are code. */
void census_init(struct census *census, const struct image *image, const struct machine *machine,
                 bool follows_calls, uint64_t seed);
void census_free(struct census *census);

/* What a thread is in when the simulation starts, the outermost first. Its own pc has no slot. */
void census_start_in_region(struct census *census, size_t thread, size_t region, uint32_t depth);
void census_start_in_call(struct census *census, size_t thread, uint64_t pc, uint64_t slot);

#endif
