/* Runs one simulation on the C model and on a Verilated engine, and compares each instruction. */
#ifndef FPGA_HOST_LOCKSTEP_H
#define FPGA_HOST_LOCKSTEP_H

#include "fpga/host/driver.h"
#include "fpga/host/verilator.h"
#include "simulator/simulation.h"

/* Each instruction is remembered twice, in 32 bytes. */
enum { LOCKSTEP_MOST_LENGTH = 20000000 };

struct lockstep {
    struct driver *driver;
    struct conditions conditions; /* a waveform's clocks are chosen here: those before a mismatch */

    /* Simulates from the same start each time, first with no backend. */
    bool (*run)(void *context, struct backend *backend, struct witness *witness,
                struct outcome *outcome, struct error *error);
    void *context;
};

/* The error names the first instruction that differs. */
bool lockstep_check(const struct lockstep *lockstep, struct error *error);

#endif
