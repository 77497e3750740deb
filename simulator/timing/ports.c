#include "simulator/timing/ports.h"

/* A bit for each kind of port. */
static const uint8_t needs[DEMANDS] = {
    [UNIT_COPY] = 1 << PORT_ALU,
    [UNIT_ALU] = 1 << PORT_ALU,
    [UNIT_SHIFT] = 1 << PORT_ALU | 1 << PORT_SHIFT,
    [UNIT_MULTIPLY] = 1 << PORT_ALU | 1 << PORT_MULTIPLY,
    [UNIT_VECTOR] = 1 << PORT_VECTOR,
    [UNIT_FLOAT_ADD] = 1 << PORT_VECTOR,
    [UNIT_FLOAT] = 1 << PORT_VECTOR,
    [DEMAND_LOAD] = 1 << PORT_LOAD,
};

void ports_init(struct ports *ports, const struct machine *machine) {
    enum { OVERFLOW = 1 << (PORTS_COUNT_BITS - 1) };
    for (unsigned kind = 0; kind < PORT_STORE; kind++) {
        uint64_t one = machine->ports[kind] ? UINT64_C(1) << kind * PORTS_COUNT_BITS : 0;
        ports->idle += one * (OVERFLOW - 1 - machine->ports[kind]);
        ports->overflows += one * OVERFLOW;
        for (unsigned demand = 0; demand < DEMANDS; demand++) {
            ports->demands[demand].counts += needs[demand] >> kind & 1 ? one : 0;
        }
    }
    if (machine->move_elimination) {
        ports->demands[UNIT_COPY].counts = 0;
    }
    unsigned interval = machine->divide_interval;
    ports->demands[UNIT_DIVIDE].counts = interval != 0;
    ports->demands[UNIT_ROOT].counts = machine->root_interval > interval && interval
                                           ? (machine->root_interval + interval / 2) / interval
                                           : interval != 0;
    ports->divider = (struct gate){.count = 1, .cycles = interval};
    ports->stores = machine->ports[PORT_STORE];
}
