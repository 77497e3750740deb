/* The simulated machine. docs/timing.md says what each figure does. */
#ifndef SIMULATOR_MACHINE_H
#define SIMULATOR_MACHINE_H

#include "simulator/trace/trace.h"

enum { MACHINE_MOST_CORES = 1024, MACHINE_MOST_PORTS = 16, MACHINE_MOST_HISTORY = 500 };

enum protocol { PROTOCOL_MESI, PROTOCOL_MSI, PROTOCOL_MOESI };

/* Where a line that the L1D lacks can come from. */
enum level { LEVEL_L2, LEVEL_LLC, LEVEL_DRAM, LEVELS };

/* A shift or a multiplication takes an ALU too. */
enum port_kind { PORT_ALU, PORT_SHIFT, PORT_MULTIPLY, PORT_VECTOR, PORT_LOAD, PORT_STORE, PORTS };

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
    /* Zero leaves each of the rest out of the model. */
    unsigned history; /* branches that the tagged predictor looks back over */
    unsigned fusion;
    unsigned move_elimination;
    unsigned memory_renaming;
    unsigned atomic_overlap; /* a locked op holds up only what touches memory */
    unsigned float_add;      /* in place of the latency of their kind, as are the next two */
    unsigned vector;
    unsigned root;
    unsigned scaled_index;  /* more, for an address that has one */
    unsigned call_interval; /* between two calls, returns or indirect jumps */
    unsigned divide_interval;
    unsigned root_interval;
    unsigned scheduler;          /* integer ops that may wait for their operands */
    unsigned bandwidths[LEVELS]; /* in MB/s, that one core can draw from each */
    unsigned tenure;             /* for which a core keeps a line that it has taken to write */
    unsigned atomic_tenure;      /* likewise, for a locked op */
    unsigned ports[PORTS];       /* how many of each can start in a cycle */
    struct tlb_shape {
        unsigned entries;
        unsigned second_entries;
        unsigned second_latency;
        unsigned walk;
        unsigned walk_interval;
        unsigned walk_loads; /* from page tables, one after the other */
    } tlb;
};

/* For tables of its figures. */
#define MACHINE_AT(member) offsetof(struct machine, member)

static inline unsigned machine_figure(const struct machine *machine, size_t offset) {
    return *(const unsigned *)((const char *)machine + offset);
}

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
