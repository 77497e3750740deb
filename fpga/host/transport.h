/* All that the host needs of whatever the engine is in. A board port implements this. */
#ifndef FPGA_HOST_TRANSPORT_H
#define FPGA_HOST_TRANSPORT_H

#include "fpga/host/ring.h"
#include "simulator/memory.h"

struct link {
    struct ring down;            /* the host moves `written`, and the transport `read` */
    struct ring up;              /* and here the other way round */
    const struct memory *memory; /* its truth and rights are behind the engine's memory port */
};

enum awaited { AWAIT_NOTICE, AWAIT_ROOM /* half of `down` is free */ };

struct transport {
    /* Resets the engine. The link, with empty rings, is in use until the next call; it may be null.
     */
    void (*attach)(struct transport *transport, struct link *link);

    /* AXI4-Lite. They fail if the engine refuses, or does not answer. */
    bool (*read)(struct transport *transport, unsigned offset, uint32_t *value);
    bool (*write)(struct transport *transport, unsigned offset, uint32_t value);

    /* Sends what is new in `down` as one batch, and waits. Fails if the engine raises its
     * interrupt, or falls silent. */
    bool (*exchange)(struct transport *transport, enum awaited awaited);

    void (*close)(struct transport *transport);

    uint64_t clocks; /* since it was attached, if the transport can tell */
};

#endif
