/* Stepping aside: the program goes on natively, in every process and for good.
 *
 * Wrappers then make the real call at once. A thread that was waiting in the runtime stays there
 * until what it waits for happens, by engine_kick or in real time. The clocks carry on from the
 * target's time at the real rate. */
#ifndef RUNTIME_ASIDE_H
#define RUNTIME_ASIDE_H

#include "runtime/engine.h"

/* With the latch. */
void aside_step(void);

/* With the latch, now and then: it is a fault if the launcher has died. */
void aside_check_launcher(void);

void aside_desert(struct thread *self);

/* Wherever a signal handler may have run within a wait. If it forked and this is the child, `self`
 * is the parent's: the child then leaves the tree, and gets a blank record in the same place. */
static inline void aside_check_owner(struct thread *self) {
    if (__builtin_expect(engine_self != self || !engine.life->owns_records, 0)) {
        aside_desert(self);
    }
}

#endif
