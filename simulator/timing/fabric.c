#include "simulator/timing/fabric.h"

#include "common/error.h"
#include "coordinator/timeline.h"

#include <stdlib.h>

enum direction { EAST, WEST, SOUTH, NORTH, DIRECTIONS };

void fabric_init(struct fabric *fabric, const struct machine *machine) {
    *fabric = (struct fabric){.machine = machine, .slotted = machine->rob || machine->hop_latency};
    size_t links = 0;
    if (machine->hop_latency) {
        fabric->tiles = (machine->cores + machine->cores_per_tile - 1) / machine->cores_per_tile;
        while (fabric->columns * fabric->columns < fabric->tiles) {
            fabric->columns++;
        }
        links = (size_t)DIRECTIONS * fabric->columns * fabric->columns;
    }
    fabric->port_count = machine->banks + machine->dram_controllers + links;
    fabric->banks = must_allocate(fabric->port_count, sizeof(struct port));
    fabric->controllers = fabric->banks + machine->banks;
    fabric->links = links ? fabric->controllers + machine->dram_controllers : NULL;
}

void fabric_free(struct fabric *fabric) {
    for (size_t index = 0; index < fabric->port_count; index++) {
        free(fabric->banks[index].slots);
    }
    free(fabric->banks);
}

/* A port is a lock's timeline, with a cycle in each slot. The stretch that is remembered spares a
 * saturated port the search through its backlog. */
uint64_t fabric_reserve(struct port *port, uint64_t cycle, uint64_t length) {
    if (!length) {
        return cycle;
    }
    port->slots = port->slots ? port->slots : must_allocate(1, sizeof *port->slots);
    bool behind = port->busy_from <= cycle && cycle <= port->free_at;
    vtime_t start = timeline_next_free(port->slots, (vtime_t)(behind ? port->free_at : cycle) *
                                                        TIMELINE_SLOT_NS);
    timeline_reserve(port->slots, start, (vtime_t)length * TIMELINE_SLOT_NS);
    port->busy_from = behind ? port->busy_from : cycle;
    port->free_at = (uint64_t)start / TIMELINE_SLOT_NS + length;
    return port->free_at - length;
}

/* Along its row, and then its column. The rest of a line follows its head. */
uint64_t fabric_route(const struct fabric *fabric, struct fare fare, unsigned from, unsigned to,
                      bool with_line, uint64_t cycle) {
    const struct machine *machine = fabric->machine;
    unsigned columns = fabric->columns;
    unsigned flits =
        with_line ? (machine->line_size + machine->link_bytes - 1) / machine->link_bytes : 1;
    const int legs[] = {(int)(to % columns) - (int)(from % columns),
                        (int)(to / columns) - (int)(from / columns)};
    for (size_t leg = 0; leg < COUNT_OF(legs); leg++) {
        enum direction direction = (leg ? SOUTH : EAST) + (legs[leg] < 0);
        unsigned stride = leg ? columns : 1;
        for (int left = abs(legs[leg]); left; left--) {
            cycle = fabric_queue(fabric, &fabric->links[DIRECTIONS * from + direction], fare, cycle,
                                 flits) +
                    fare_cost(fare, machine->hop_latency);
            from += legs[leg] < 0 ? -stride : stride;
        }
    }
    return cycle + fare_cost(fare, flits - 1);
}
