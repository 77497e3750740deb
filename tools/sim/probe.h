/* Measures this host's core and memory, for the `host` machine. Each figure is the best of several
 * short trials, since noise only adds. */
#ifndef TOOLS_SIM_PROBE_H
#define TOOLS_SIM_PROBE_H

#include "simulator/machine.h"

/* In probe_core.c: its frequency, width and latencies. */
void probe_core(struct machine *machine);

/* In probe_memory.c, for after that: the caches' latencies, how much of the last level is ours, and
 * what misses overlap. The machine has the sizes that the processor reports. It takes a second or
 * two.
 */
void probe_memory(struct machine *machine);

/* Nanoseconds for each of `count` rounds, which `run` does. */
double probe_time(void (*run)(void *context, uint64_t count), void *context, uint64_t count);

static inline unsigned probe_round(double value, unsigned least, unsigned most) {
    return value < least ? least : value > most ? most : (unsigned)(value + 0.5);
}

#endif
