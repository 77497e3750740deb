/* The parallel runtimes that wait in ways of their own: libgomp, LLVM's libomp and TBB.
 *
 * The launcher tells both OpenMP runtimes not to spin. libomp then waits on condition variables,
 * and libgomp in futex calls that stand inline in its code, which we patch. */
#ifndef RUNTIME_RUNTIMES_H
#define RUNTIME_RUNTIMES_H

#include "runtime/engine.h"

enum runtime_kind { RUNTIME_NONE, RUNTIME_LIBGOMP, RUNTIME_LIBOMP, RUNTIME_TBB };

/* At start-up, for those that are loaded. `patches` is false if other threads may be inside one. */
void runtimes_survey(bool patches);

/* From inside the runtime, before a thread with this routine is made: finds one that loaded late.
 */
void runtimes_meet(const void *routine);

/* Whose code this is. Any thread, at any time. */
enum runtime_kind runtimes_at(uintptr_t address);

/* How an OpenMP runtime would have waited on the target, had we not told it to sleep. */
static inline enum wait_kind runtimes_openmp_wait(void) {
    bool crowded = engine_self->view.load > engine_self->view.capacity;
    return engine.config.openmp_sleeps || crowded ? WAIT_SIGNAL : WAIT_SPIN;
}

#endif
