/* Keeps the session's figures current, so that they stand however the program ends. All of these
 * need the engine's latch. */
#ifndef RUNTIME_TALLY_H
#define RUNTIME_TALLY_H

#include "runtime/engine.h"

/* Moves a thread's own sums into the session. */
void tally_flush(struct thread *thread);

void tally_unexplained_wait(enum wait_kind kind, vtime_t waited_ns);

/* The program ends at `clock`. Adds every thread's sums and open regions; later ones are dropped.
 */
void tally_finish(vtime_t clock);

#endif
