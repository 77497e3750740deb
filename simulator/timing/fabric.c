#include "simulator/timing/fabric.h"

#include "coordinator/timeline.h"
#include "simulator/apart.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_COLUMNS = 32 };
_Static_assert(MOST_COLUMNS *MOST_COLUMNS >= MACHINE_MOST_CORES, "a mesh is square");

enum direction { EAST, WEST, SOUTH, NORTH, DIRECTIONS };

static void add_ports(struct fabric *fabric) {
    const struct machine *machine = fabric->machine;
    fabric->banks = apart_allocate(fabric->port_count, sizeof(struct port));
    fabric->controllers = fabric->banks + machine->banks;
    fabric->links = machine->hop_latency ? fabric->controllers + machine->dram_controllers : NULL;
}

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
    add_ports(fabric);
    /* All are used at about the same place, which must not be one set of the host's caches. */
    struct staggered {
        struct timeline slots;
        char gap[HOST_LINE];
    } *timelines = fabric->timelines = must_allocate(fabric->port_count, sizeof *timelines);
    apart_widen(timelines, fabric->slotted ? fabric->port_count * sizeof *timelines : 0);
    for (size_t index = 0; index < fabric->port_count; index++) {
        fabric->banks[index].slots = &timelines[index].slots;
    }
}

void fabric_free(struct fabric *fabric) {
    free(fabric->timelines);
    free(fabric->banks);
}

struct fabric fabric_view(struct fabric *whole, bool racing) {
    whole->bars |= !whole->slotted;
    whole->slotted = true;
    struct fabric view = *whole;
    view.racing = racing;
    view.timelines = NULL;
    add_ports(&view);
    memcpy(view.banks, whole->banks, view.port_count * sizeof *view.banks);
    return view;
}

/* The stretch that is remembered spares a saturated port the search through its backlog. */
uint64_t fabric_reserve(const struct fabric *fabric, struct port *port, uint64_t cycle,
                        uint64_t length) {
    if (!length) {
        return cycle;
    }
    bool behind = port->busy_from <= cycle && cycle <= port->free_at;
    uint64_t start =
        timeline_take(port->slots, behind ? port->free_at : cycle, length, fabric->racing);
    port->busy_from = behind ? port->busy_from : cycle;
    port->free_at = start + length;
    return start;
}

/* Without slots a port serves in the order of asking, so it stands idle for such a request.
 * Cores whose clocks have passed that stretch are spared it.  */
void fabric_bar(const struct fabric *fabric, struct port *port, uint64_t earliest, uint64_t cycle) {
    timeline_fill(port->slots, earliest, cycle, fabric->racing);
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
    struct port *path[2 * MOST_COLUMNS];
    size_t hops = 0;
    for (size_t leg = 0; leg < COUNT_OF(legs); leg++) {
        enum direction direction = (leg ? SOUTH : EAST) + (legs[leg] < 0);
        unsigned stride = leg ? columns : 1;
        for (int left = abs(legs[leg]); left; left--, hops++) {
            path[hops] = &fabric->links[DIRECTIONS * from + direction];
            timeline_expect(path[hops]->slots, cycle + hops * machine->hop_latency);
            from += legs[leg] < 0 ? -stride : stride;
        }
    }
    for (size_t hop = 0; hop < hops; hop++) {
        cycle = fabric_queue(fabric, path[hop], fare, cycle, flits) +
                fare_cost(fare, machine->hop_latency);
    }
    return cycle + fare_cost(fare, flits - 1);
}
