/* Measures this host's core and memory, for the `host` machine. A figure of the core is the best of
 * several short trials, since noise only adds. One of what it shares with neighbours is their
 * median, since programs meet the neighbours too. */
#ifndef TOOLS_SIM_PROBE_H
#define TOOLS_SIM_PROBE_H

#include "simulator/machine.h"

/* Each needs those before it. In probe_core.c: its frequency, width, ports and latencies. */
void probe_core(struct machine *machine);

/* In probe_memory.c: the TLB, the caches' latencies, how much of the last level is ours, and what
 * overlaps with a miss. The machine has the sizes that the processor reports. It takes a second or
 * two. */
void probe_memory(struct machine *machine);

/* In probe_branches.c: how far back the predictor sees, and what a miss of its costs. */
void probe_branches(struct machine *machine);

/* In probe_sharing.c: what it costs that cores write to one line. It needs two. */
void probe_sharing(struct machine *machine);

/* Nanoseconds for each of `count` rounds, which `run` does. */
struct probe_times {
    double best;
    double median;
};

struct probe_times probe_time(void (*run)(void *context, uint64_t count), void *context,
                              uint64_t count);

static inline unsigned probe_round(double value, unsigned least, unsigned most) {
    return !(value >= least) ? least : value > most ? most : (unsigned)(value + 0.5);
}

#endif
