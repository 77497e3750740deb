/* The simulated machine. docs/timing.md says what each figure does. */
#ifndef SIMULATOR_MACHINE_H
#define SIMULATOR_MACHINE_H

#include "simulator/trace/trace.h"

enum { MACHINE_MOST_CORES = 256 };

/* Sizes are in bytes. A cache's number of sets is a power of two, as are the line size, the banks
 * and the predictor's entries. All else is in cycles. */
struct machine {
    unsigned cores;
    unsigned megahertz;
    unsigned line_size;
    struct geometry {
        unsigned size;
        unsigned ways;
        unsigned latency;
    } l1i, l1d, llc;
    unsigned banks;
    unsigned bank_interval;  /* between two requests to one bank */
    unsigned remote_latency; /* more, if another core must give a line up */
    unsigned dram_latency;
    unsigned dram_interval; /* between two lines */
    unsigned predictor_entries;
    unsigned latencies[OP_KINDS];
};

/* The caches are those of table 4.1 in Angepat's dissertation, which gives no latencies. */
struct machine machine_atom(unsigned cores);

#endif
