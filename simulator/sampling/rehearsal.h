/* Runs an image forward with no timing, and notes when each cache line was last used. */
#ifndef SIMULATOR_SAMPLING_REHEARSAL_H
#define SIMULATOR_SAMPLING_REHEARSAL_H

#include "common/map.h"
#include "simulator/simulation.h"

enum { REHEARSAL_RECENT = 1 << 12 };

struct used_line {
    uint64_t number;
    uint64_t when; /* in instructions, to within a period of some 100,000 */
    uint32_t thread;
    uint32_t use; /* enum line_use; a store is remembered */
};

/* Starts zeroed, but for `look`. */
struct rehearsal {
    struct observer observer;
    /* If set, called now and then; returns the instructions after which to end. */
    uint64_t (*look)(struct rehearsal *rehearsal);
    uint64_t instructions;
    struct used_line *lines;
    size_t count;
    struct outcome outcome;
    struct map numbers;     /* indexes plus one */
    struct digest *digests; /* by block */
    uint32_t period;
    uint64_t recent[REHEARSAL_RECENT]; /* noted in this period: a line's number times LINE_USES,
                                          plus its use */
};

/* Unless there is a fault, the image is left fit to go on. The same start gives the same run. */
bool rehearsal_run(struct rehearsal *rehearsal, struct image *image, uint64_t length,
                   struct error *error);
void rehearsal_free(struct rehearsal *rehearsal);

#endif
