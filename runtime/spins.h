/* Threads that spin while they wait for another.
 *
 * A spinner's clock keeps step with its CPU time, as on a core of its own, and it is kept close to
 * the others so that it leaves its loop at about the right time. So a wrong guess about what is a
 * spin never lengthens anything. One that calls sched_yield counts as waiting. One that calls
 * nothing is only counted, from the registers at ticks, for the report to warn of. */
#ifndef RUNTIME_SPINS_H
#define RUNTIME_SPINS_H

#include "runtime/engine.h"

#include <ucontext.h>

/* From outside the runtime: the whole of sched_yield, called from `caller`. */
void spins_yield(uintptr_t caller);

/* From inside the runtime, at a tick that stands for `period_ns`. Returns whether the thread seems
 * to be spinning. */
bool spins_notice(struct thread *self, const ucontext_t *context, vtime_t period_ns);

static inline bool spins_has_just_yielded(const struct thread *thread) {
    return thread->stack.busy_ns - thread->spin.yielded_at < ENGINE_VISIT_NS;
}

/* With the latch, as a thread reports its clock. */
static inline void spins_note_work(const struct thread *self) {
    if (!spins_has_just_yielded(self)) {
        tree->worked_to = vtime_max(tree->worked_to, self->stack.clock);
    }
}

#endif
