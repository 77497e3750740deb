/* One simulation's use of an engine: setting it up, packets and notices, and its errors. After the
 * first error, nothing more is sent or received. */
#ifndef FPGA_HOST_CHANNEL_H
#define FPGA_HOST_CHANNEL_H

#include "fpga/host/transport.h"
#include "simulator/machine.h"
#include "simulator/timing/counts.h"

struct channel {
    struct transport *transport;
    struct link link;
    unsigned queue_size;    /* of each core, in entries */
    struct packet *warming; /* the packet that references are being added to */
    bool failed;
    struct error error;
};

struct totals {
    struct counts counts;
    struct effort effort;
};

/* Configures and clears the engine. `control` has more bits for that register. */
void channel_open(struct channel *channel, struct transport *transport,
                  const struct machine *machine, const struct memory *memory, uint32_t control);

/* Gives the first error, if there was one. */
bool channel_close(struct channel *channel, struct error *error);

/* The message goes on from "the RTL engine". */
void channel_fail(struct channel *channel, const char *what);

/* Returns the packet's header, after which the caller puts its entries; or null. Packets go as one
 * batch when a notice is next awaited, or the ring is full. */
union beat *channel_send(struct channel *channel, struct packet packet);
void channel_warm(struct channel *channel, struct trace_entry reference);

bool channel_receive(struct channel *channel, union beat *notice);
struct totals channel_totals(struct channel *channel);

#endif
