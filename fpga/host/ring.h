/* A ring of beats whose pages are mapped twice over, so that any run of them is contiguous. */
#ifndef FPGA_HOST_RING_H
#define FPGA_HOST_RING_H

#include "common/error.h"
#include "fpga/host/wire.h"

enum { RING_BEATS = 1 << 12 };

struct ring {
    union beat *beats;
    uint64_t written; /* both only grow */
    uint64_t read;
};

/* A forked process needs rings of its own: the pages are shared. A zeroed one can be freed. */
bool ring_init(struct ring *ring, struct error *error);
void ring_free(struct ring *ring);

static inline union beat *ring_at(const struct ring *ring, uint64_t position) {
    return &ring->beats[position % RING_BEATS];
}

static inline size_t ring_room(const struct ring *ring) {
    return RING_BEATS - (ring->written - ring->read);
}

#endif
