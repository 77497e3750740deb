/* A thread of the command that reads a session's stream while the program runs: it records events,
 * and answers the runtime's questions. It takes the signal mask of its starter. */
#ifndef TOOLS_CLI_LISTENER_H
#define TOOLS_CLI_LISTENER_H

#include "tools/cli/experiment.h"

struct listener;

/* Returns null if the session has no reader. */
struct listener *listener_start(const struct experiment *experiment, struct session *session,
                                pid_t pid);

/* From any one thread: the recording holds only what is sent between these. Without a delay in the
 * request, the window is open from the start. Both take null. */
void listener_open_window(struct listener *listener);
void listener_close_window(struct listener *listener);

/* Once the program has ended, and after execution_record: reads the rest, adds what it learnt to
 * `execution` unless that is null, and frees the listener. Takes null. */
void listener_finish(struct listener *listener, struct execution *execution);

#endif
