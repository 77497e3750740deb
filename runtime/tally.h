/* Keeps the session's figures current, so that they stand however the program ends. All of these
 * need the engine's latch. */
#ifndef RUNTIME_TALLY_H
#define RUNTIME_TALLY_H

#include "runtime/engine.h"

/* Moves a thread's own sums into the session. */
void tally_flush(struct thread *thread);

/* Only its computing, which any process can reach. */
void tally_busy(struct thread *thread);

/* Says whether the target is idle, so that the launcher can follow its time. */
void tally_idleness(void);

void tally_unexplained_wait(enum wait_kind kind, vtime_t waited_ns);

/* This process is ending: adds all its threads' sums and open regions. */
void tally_process(void);

/* The same for the first process, which ends the program at `clock`. Later sums are dropped. */
void tally_finish(vtime_t clock);

#endif
