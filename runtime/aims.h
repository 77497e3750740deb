/* Live warps on targets without markers: sampled code, locks and outside waits. Hooked functions
 * are in hooks.h. But for the first, these are called from inside the runtime, without the latch.
 */
#ifndef RUNTIME_AIMS_H
#define RUNTIME_AIMS_H

#include "runtime/stream.h"

/* At start-up: lets the command see the process, and copies what it settles. */
const struct aims *aims_load(void);

/* Takes up the variables, of libraries loaded late, in the reply to a question about a lock. */
void aims_learn_variables(uint32_t question);

/* The lock: targets that name the variable which holds this lock, as a set of aims. */
uint64_t aims_of_variable(const void *lock);

/* The scale of the code at `registers`. Adds `weight_ns` to the totals of the targets there. */
ratio_t aims_judge(struct thread *self, const struct registers *registers, vtime_t weight_ns);

/* Learns from a verdict, for threads that have had none on the present kind of stretch. */
void aims_share_mean(const struct thread *self);

/* A lock: target's region reaches from before the lock is taken until it has been released. The
 * first returns a fixed cost for the caller to charge once it holds the lock. */
vtime_t aims_open_lock(struct thread *self, const struct lock_record *record, const void *lock);
void aims_close_lock(struct thread *self, const void *lock);

/* The io: targets that the caller is under, as a set of aims. */
uint64_t aims_of_wait(struct thread *self);

/* What a wait of `waited_ns` under those becomes. Adds it to their totals. */
vtime_t aims_shorten(struct thread *self, uint64_t aims, vtime_t waited_ns);

#endif
