/* Names for locks. A lock with no symbol is known by the stack of its first use, which the command
 * unwinds; its label is that stack's number. Stacks are dear, so once a thread has met many locks,
 * a new one takes the label that was last given at the same call site. */
#ifndef RUNTIME_LABELS_H
#define RUNTIME_LABELS_H

#include "runtime/engine.h"

/* From inside the runtime, without the latch, when a thread meets a lock that it does not recall.
 */
void labels_meet(struct thread *self, struct lock_record *record, const void *lock);

/* The lock: targets that name this lock, as a set of aims. */
uint64_t labels_aims(const struct lock_record *record, const void *lock);

#endif
