/* Runs one of Slurm's commands and gathers what it says. For slurm.c only. */
#ifndef TOOLS_SIM_SLURM_CLIENT_H
#define TOOLS_SIM_SLURM_CLIENT_H

#include "common/error.h"

/* Returns its output, which the caller frees, or null. Once a signal has asked us to stop, the
 * command has `grace_seconds` to end. It is out of reach of the terminal's keys. */
char *slurm_client_run(const char *const *words, int grace_seconds, struct error *error);

/* The end of a file as one printable line, which the caller frees. */
char *slurm_client_tail(int file);

#endif
