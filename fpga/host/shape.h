/* The parameters that an engine is built with, and the machines that it can then model. */
#ifndef FPGA_HOST_SHAPE_H
#define FPGA_HOST_SHAPE_H

#include "fpga/host/transport.h"
#include "simulator/machine.h"

/* In the order of the registers. A cache's ways follow its sets. */
enum parameter {
    SHAPE_CORES,
    SHAPE_LINE_BITS,
    SHAPE_QUEUE_BITS,
    SHAPE_PREDICTOR_BITS,
    SHAPE_BANK_BITS,
    SHAPE_L1I_SET_BITS,
    SHAPE_L1I_WAYS,
    SHAPE_L1D_SET_BITS,
    SHAPE_L1D_WAYS,
    SHAPE_LLC_SET_BITS,
    SHAPE_LLC_WAYS,
    SHAPE_FLEXIBLE,
    SHAPE_PARAMETERS,
};

struct shape {
    uint32_t values[SHAPE_PARAMETERS];
};

/* As ws_engine names them. */
extern const char *const shape_names[SHAPE_PARAMETERS];

/* Whether any engine can model it. If not, names the machine file's key and its range. */
bool shape_check(const struct machine *machine, struct error *error);

/* One to build for it. */
struct shape shape_for(const struct machine *machine);

bool shape_fits(const struct shape *shape, const struct machine *machine);
bool shape_read(struct transport *transport, struct shape *shape, struct error *error);

/* Writes the machine's registers. */
bool shape_configure(struct transport *transport, const struct machine *machine);

#endif
