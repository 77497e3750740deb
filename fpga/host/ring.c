#include "fpga/host/ring.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#define SIZE (RING_BEATS * sizeof(union beat))

bool ring_init(struct ring *ring, struct error *error) {
    char *first = mmap(NULL, 2 * SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    *ring = (struct ring){.beats = first == MAP_FAILED ? NULL : (union beat *)first};
    /* With no old size, this maps the same pages again. */
    return (ring->beats &&
            mremap(first, 0, SIZE, MREMAP_MAYMOVE | MREMAP_FIXED, first + SIZE) != MAP_FAILED) ||
           FAIL(error, STATUS_FAILED, "cannot map a ring for the RTL engine: %s", strerror(errno));
}

void ring_free(struct ring *ring) {
    if (ring->beats) {
        munmap(ring->beats, 2 * SIZE);
    }
    *ring = (struct ring){0};
}
