/* The host's side of the engine: a backend that feeds it traces and acts on its notices. */
#ifndef FPGA_HOST_DRIVER_H
#define FPGA_HOST_DRIVER_H

#include "fpga/host/channel.h"
#include "simulator/timing/backend.h"

struct driver {
    struct backend backend;
    struct transport *transport;
    struct effort effort; /* of the last simulation */
    uint64_t last_clock;  /* the transport's, at its last notice */

    struct timing *timing;
    struct channel channel;
    struct lane *lanes; /* by core */
    uint8_t (*hints)[2];

    struct counts heard; /* summed from the notices */
};

/* It holds nothing between simulations. The engine's shape must fit their machines. */
struct driver driver_for(struct transport *transport);

#endif
