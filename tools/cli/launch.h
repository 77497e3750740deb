/* Starts one process, waits for it and times it. The process inherits our descriptors, signal
 * dispositions and mask as they were given to us, and none that we made. The caller has no other
 * thread until `started` is called. */
#ifndef TOOLS_CLI_LAUNCH_H
#define TOOLS_CLI_LAUNCH_H

#include "common/error.h"

#include <stdint.h>
#include <sys/types.h>

struct launch {
    const char *path;
    char *const *argv;
    const char *input;   /* a file for standard input; NULL keeps ours */
    bool hide_output;    /* discard standard output and keep only the end of standard error */
    unsigned confine_to; /* host cores; 0 leaves the affinity mask alone */
    const char *runtime; /* the library to preload; NULL runs natively */
    const char *session; /* with `runtime`: its name */
    /* If set, called as soon as the process exists, with the signals that we wait for blocked. */
    void (*started)(void *context, pid_t pid);
    void *context;
};

enum { LAUNCH_TAIL_SIZE = 1024 };

struct launch_outcome {
    int wait_status;
    int interruption; /* a signal that asked us to stop and was passed on, or 0 */
    int64_t started_at_ns;
    int64_t ended_at_ns;
    int64_t cpu_ns;
    char error_tail[LAUNCH_TAIL_SIZE]; /* with `hide_output` */
};

/* Fails only if the process could not be started. */
bool launch_and_wait(const struct launch *launch, struct launch_outcome *outcome,
                     struct error *error);

#endif
