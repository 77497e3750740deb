/* The simulated machine. docs/timing.md says what each figure does. */
#ifndef SIMULATOR_MACHINE_H
#define SIMULATOR_MACHINE_H

#include "simulator/trace/trace.h"

enum { MACHINE_MOST_CORES = 1024 };

enum protocol { PROTOCOL_MESI, PROTOCOL_MSI, PROTOCOL_MOESI };

/* Sizes are in bytes. A cache's number of sets is a power of two, as are the line size, the banks,
 * the controllers and the predictor's entries. All else is in cycles. */
struct machine {
    unsigned cores;
    unsigned megahertz;
    unsigned line_size;
    struct geometry {
        unsigned size;
        unsigned ways;
        unsigned latency;
    } l1i, l1d, l2, llc; /* there is no L2 if its size is zero */
    unsigned prefetch;   /* lines that the L2 keeps ahead of a stream */
    unsigned protocol;
    unsigned directory_only; /* the last level has no data */
    unsigned banks;
    unsigned bank_interval;  /* between two requests to one bank */
    unsigned remote_latency; /* more, if another core must give a line up */
    unsigned dram_latency;
    unsigned dram_interval; /* between two lines of one controller */
    unsigned dram_controllers;
    unsigned hop_latency; /* zero if there is no mesh */
    unsigned link_bytes;
    unsigned cores_per_tile;
    unsigned predictor_entries;
    unsigned latencies[OP_KINDS];
    unsigned rob; /* zero for an in-order core, which has none of the rest */
    unsigned width;
    unsigned load_queue;
    unsigned store_queue;
    unsigned misses;
    unsigned misprediction;
    unsigned atomic;
    unsigned forwarding;
};

/* The caches are those of table 4.1 in Angepat's dissertation, which gives no latencies. */
struct machine machine_atom(unsigned cores);

/* Its table 6.1; table 3 of ParTejas; and table 5.1 of Graphite. What those leave out is ours. */
struct machine machine_nehalem(unsigned cores);
struct machine machine_partejas(unsigned cores);
struct machine machine_graphite(unsigned cores);

/* The most data that its caches hold for all cores, or else for one. */
static inline unsigned machine_cache_size(const struct machine *machine) {
    return !machine->directory_only ? machine->llc.size
           : machine->l2.size       ? machine->l2.size
                                    : machine->l1d.size;
}

#endif
