/* Copies a process that this one traces, and that is stopped. */
#ifndef SIMULATOR_SAMPLING_CAPTURE_H
#define SIMULATOR_SAMPLING_CAPTURE_H

#include "simulator/image.h"

#include <sys/types.h>

/* A system call that was interrupted starts again. */
bool capture_thread(pid_t thread, struct cpu *cpu, struct error *error);

/* The first thread's process. Pages that cannot be read are left out. Call image_free whatever it
 * returns. */
bool capture_process(const pid_t *threads, size_t count, struct image *image, struct error *error);

#endif
