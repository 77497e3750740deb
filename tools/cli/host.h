/* The machine that we run on: its clock, its cores, and where our own files are installed. */
#ifndef TOOLS_CLI_HOST_H
#define TOOLS_CLI_HOST_H

#include "common/error.h"
#include "tools/cli/calibrate.h"

#include <stdint.h>
#include <sys/types.h>

/* CLOCK_MONOTONIC. */
int64_t host_now_ns(void);

/* The cores in our affinity mask. */
unsigned host_core_count(void);

/* Confines a process (0 is the caller) to `count` of our cores. Returns false and sets errno. */
bool host_confine(pid_t pid, unsigned count);

bool host_calibrate(struct calibration *calibration, struct error *error);

/* Whether an environment variable is set to anything but "" or "0". */
bool host_switch(const char *name);

/* As kernel_waits_open, unless the user has turned BPF off. */
struct kernel_waits *host_open_kernel_waits(struct error *error);

/* The directory that holds our bin/, which the caller frees, or NULL. */
char *host_prefix(struct error *error);

/* The path of libwarpsight.so beside this executable, which the caller frees, or NULL. */
char *host_find_runtime(struct error *error);
char *host_find_library(const char *name, struct error *error);

#endif
