/* Machines by name or from an INI file; docs/simulating.md lists the keys. */
#ifndef TOOLS_SIM_MACHINE_FILE_H
#define TOOLS_SIM_MACHINE_FILE_H

#include "common/error.h"
#include "simulator/machine.h"

#include <jansson.h>

#define MACHINE_PRESETS "atom or host"

/* It has `cores` unless the file says otherwise. */
bool machine_load(const char *name, unsigned cores, struct machine *machine, struct error *error);

/* Every key, by section. */
json_t *machine_describe(const struct machine *machine, const char *name);

/* In machine_host.c: this host's caches, with the cores and latencies of machine_atom. */
bool machine_host(unsigned cores, struct machine *machine, struct error *error);

#endif
