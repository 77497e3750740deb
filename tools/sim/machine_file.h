/* Machines by name or from an INI file; docs/simulating.md lists the keys. */
#ifndef TOOLS_SIM_MACHINE_FILE_H
#define TOOLS_SIM_MACHINE_FILE_H

#include "common/error.h"
#include "simulator/machine.h"

#include <jansson.h>

#define MACHINE_HOST_IN_ORDER "host-in-order"
#define MACHINE_PRESETS "atom, nehalem, partejas, graphite, " MACHINE_HOST_IN_ORDER " or host"

/* It has `cores` unless the file says otherwise. */
bool machine_load(const char *name, unsigned cores, struct machine *machine, struct error *error);

/* Every key, by section. */
json_t *machine_describe(const struct machine *machine, const char *name);

/* As a file, with every key but the cores. */
void machine_write(const struct machine *machine, FILE *stream);

/* The rest are in machine_host.c. This is the caches that the processor reports, with the cores and
 * latencies of machine_atom. */
bool machine_host_in_order(unsigned cores, struct machine *machine, struct error *error);

/* As it was last measured; which it is now, if it never was. */
bool machine_host(unsigned cores, struct machine *machine, struct error *error);

/* Measures it anew, and keeps that if it can. */
bool machine_measure_host(unsigned cores, struct machine *machine, struct error *error);

#endif
