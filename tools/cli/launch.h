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
    const char *session; /* its name, if the library is the one that needs it */
    char *setting;       /* NAME=VALUE for the environment; or NULL */
    /* If set, called as soon as the process exists, with the signals that we wait for blocked. */
    void (*started)(void *context, pid_t pid);
    /* If set, returns how soon to be called again, in nanoseconds; zero ends the program. */
    int64_t (*follow)(void *context);
    /* If set, called when a signal asks us to stop, before that is passed on. */
    void (*interrupted)(void *context);
    void *context;
    bool ends_all; /* no descendant is to outlive the launch; needed if `follow` returns zero */
};

enum { LAUNCH_TAIL_SIZE = 1024 };

struct launch_outcome {
    int wait_status;
    int interruption; /* a signal that asked us to stop and was passed on, or 0 */
    bool ended_by_us; /* as `follow` said */
    int64_t started_at_ns;
    int64_t ended_at_ns;
    int64_t cpu_ns;
    char error_tail[LAUNCH_TAIL_SIZE]; /* with `hide_output` */
};

/* Between these two, a signal that asks us to stop while no process runs is kept for the next
 * launch, which then fails with it as its `interruption`. The second returns one that is left. */
void launch_defer_stops(void);
int launch_allow_stops(void);
int launch_deferred_stop(void);

/* Fails only if the process was not started. */
bool launch_and_wait(const struct launch *launch, struct launch_outcome *outcome,
                     struct error *error);

#endif
