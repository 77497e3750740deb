/* The vDSO reads the clock from pages that stand still in a simulation. */
#ifndef SIMULATOR_SAMPLING_VDSO_H
#define SIMULATOR_SAMPLING_VDSO_H

#include "simulator/memory.h"

/* Where it is, given a process's mappings; empty if nowhere. */
struct memory_span vdso_find(const char *maps);

/* Makes its functions ask the kernel's model. It must be this host's. */
void vdso_replace(struct memory *memory, struct memory_span vdso);

#endif
