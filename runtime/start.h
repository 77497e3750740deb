/* The start and the end of the runtime's part in a process. */
#ifndef RUNTIME_START_H
#define RUNTIME_START_H

#include "runtime/tick.h"

/* What the runtime needs from the wrappers. */
struct start_hooks {
    sigaction_function *sigaction; /* libc's */
    /* Takes and releases a private mutex, through the wrappers or natively. */
    void (*cycle_lock)(bool wrapped);
    void (*interpose_stdio)(void);
};

/* Defined by the wrappers, and called once, before anything else starts. */
struct start_hooks start_hooks(void);

/* Starts the runtime, unless it has started, is starting, or it is too early to tell. */
void start_runtime(void);

/* Starts it with a session of its own, in a process that has none. Returns whether it runs. */
bool start_embedded(void);

/* The process is ending. Safe in any child. */
void start_finish(int exit_status);

#endif
