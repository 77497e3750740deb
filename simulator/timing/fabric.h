/* What requests compete for: the last level's banks, DRAM, and the links of a mesh. docs/timing.md
 * is the specification. */
#ifndef SIMULATOR_TIMING_FABRIC_H
#define SIMULATOR_TIMING_FABRIC_H

#include "coordinator/vtime.h"
#include "simulator/machine.h"

/* What a request pays for. */
struct fare {
    ratio_t scale;
    bool queues; /* it waits for banks, DRAM, links and lines, and makes others wait */
    bool dram;
    bool coherence;
    uint8_t level; /* the cache that it is taken to hit; or zero */
};

static inline uint64_t fare_cost(struct fare fare, uint64_t cycles) {
    return (uint64_t)vtime_scale((vtime_t)cycles, fare.scale);
}

/* Serves one request at a time. Its last busy stretch is known to be from `busy_from` to `free_at`.
 */
struct port {
    uint64_t free_at;
    uint64_t busy_from;
    struct timeline *slots; /* for where requests come out of the order of time */
};

struct fabric {
    const struct machine *machine;
    bool slotted;
    bool bars; /* it is slotted only for parallel timing */

    bool racing; /* other host threads book the same slots */
    unsigned tiles;
    unsigned columns;
    struct port *banks;
    struct port *controllers;
    struct port *links; /* four out of each tile */
    size_t port_count;
    void *timelines; /* null in a view */
};

void fabric_init(struct fabric *fabric, const struct machine *machine);
void fabric_free(struct fabric *fabric);

/* For one of several host threads, and to be freed first. From then on the whole is slotted. */
struct fabric fabric_view(struct fabric *whole, bool racing);

uint64_t fabric_reserve(const struct fabric *fabric, struct port *port, uint64_t cycle,
                        uint64_t length);

/* Returns when the request's turn comes. */
static inline uint64_t fabric_queue(const struct fabric *fabric, struct port *port,
                                    struct fare fare, uint64_t cycle, uint64_t interval) {
    if (!fare.queues) {
        return cycle;
    }
    if (fabric->slotted) {
        return fabric_reserve(fabric, port, cycle, fare_cost(fare, interval));
    }
    cycle = cycle > port->free_at ? cycle : port->free_at;
    port->free_at = cycle + fare_cost(fare, interval);
    return cycle;
}

/* For a request that comes later than others' requests yet may, from `earliest` on. */
void fabric_bar(const struct fabric *fabric, struct port *port, uint64_t earliest, uint64_t cycle);

static inline unsigned fabric_tile_of(const struct fabric *fabric, unsigned core) {
    return fabric->links ? core / fabric->machine->cores_per_tile : 0;
}

static inline unsigned fabric_home_of(const struct fabric *fabric, uint64_t line) {
    unsigned banks = fabric->machine->banks;
    return fabric->links ? (unsigned)(line & (banks - 1)) * fabric->tiles / banks : 0;
}

uint64_t fabric_route(const struct fabric *fabric, struct fare fare, unsigned from, unsigned to,
                      bool with_line, uint64_t cycle);

/* Returns when a message has come from one tile to another. */
static inline uint64_t fabric_send(const struct fabric *fabric, struct fare fare, unsigned from,
                                   unsigned to, bool with_line, uint64_t cycle) {
    return from == to || fare.level ? cycle
                                    : fabric_route(fabric, fare, from, to, with_line, cycle);
}

#endif
