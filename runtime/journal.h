/* What a thread tells the recording. All of these are called from inside the runtime.
 *
 * Short holds of locks that only exclude are summed up, a millisecond at a time. Whether a hold is
 * short shows only at its end, so its start goes unreported until then, or until some other event
 * happens within it. */
#ifndef RUNTIME_JOURNAL_H
#define RUNTIME_JOURNAL_H

#include "runtime/stream.h"

static inline vtime_t journal_position(const struct thread *self) {
    return self->stack.busy_ns - self->journal.remodelled_ns;
}

/* Charges the thread for something that a replay works out for itself. */
static inline void journal_charge(struct thread *self, vtime_t cost_ns) {
    region_charge(&self->stack, cost_ns);
    self->journal.remodelled_ns += cost_ns;
}

/* With the latch. Fills in the thread and the times, and returns the event's number. */
uint64_t journal_write(struct thread *self, struct event event, const struct registers *registers);

/* The same if there is a recording; otherwise nothing. */
#define JOURNAL(self, ...)                                                                         \
    (engine.config.records ? journal_write(self, (struct event){__VA_ARGS__}, NULL) : 0)

/* The rest are only for when there is a recording. */

/* With the latch, once the schedule has ended a wait and before the thread forgets it. */
void journal_waited(struct thread *self);

/* With the latch. */
void journal_sample(struct thread *self, const struct registers *registers, vtime_t weight_ns);

/* Before the lock is really released. Returns where to add what the hold is then charged. */
vtime_t *journal_release(struct thread *self, struct held_lock *held, bool latched);

#endif
