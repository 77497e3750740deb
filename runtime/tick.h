/* The signal that checks a computing thread's slack, and how it shares SIGURG with the program. */
#ifndef RUNTIME_TICK_H
#define RUNTIME_TICK_H

#include "runtime/engine.h"

typedef int sigaction_function(int, const struct sigaction *, struct sigaction *);

/* At start-up. `install` is libc's sigaction. */
void tick_init(sigaction_function *install);
bool tick_is_installed(void);

/* From inside the runtime: starts the calling thread's ticker, unless it has one. */
void tick_start(struct thread *self);

/* Stands in for sigaction on the ticker's signal. Ours stays installed, and passes the program's
 * signals on to this action. */
void tick_set_program_action(const struct sigaction *action, struct sigaction *old);

#endif
