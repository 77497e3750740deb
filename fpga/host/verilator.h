/* The transport to an engine that Verilator simulates. It plays the DMA engines and the memory. */
#ifndef FPGA_HOST_VERILATOR_H
#define FPGA_HOST_VERILATOR_H

#include "fpga/host/transport.h"

/* Zeroed, they are the best that could be. Times are in the engine's clocks. */
struct conditions {
    unsigned link_delay;   /* each way */
    unsigned memory_delay; /* beyond the one clock that an answer takes */
    unsigned stalls;       /* the chance, in 256ths, that a port is held up in a clock */
    uint64_t seed;
    const char *waveform; /* a file for the clocks between the next two; the model must trace */
    uint64_t from_clock;
    uint64_t to_clock;
};

/* Loads a library that build-model.sh has made. */
struct transport *verilator_open(const char *library, struct error *error);

/* They hold from the next `attach`. */
void verilator_set(struct transport *transport, struct conditions conditions);

#endif
