/* The time that the program sees: the target's.
 *
 * No reading is earlier than one that any thread has had before it. A thread that asks the time is
 * first kept close to the others, so that this rule seldom has much to correct. That holds across
 * the processes of the tree. Where the runtime has stepped aside, the clocks carry on at the real
 * rate. */
#ifndef RUNTIME_CLOCK_H
#define RUNTIME_CLOCK_H

#include "runtime/engine.h"

/* The target time is now `start`. */
void clock_start(vtime_t start);

/* Whether the program sees this clock in virtual time. Clocks of CPU time are not. */
bool clock_is_virtual(clockid_t id);

/* Reads a virtual clock, from outside the runtime. False if the real one must serve. */
bool clock_read(clockid_t id, vtime_t *reading);

/* The calling thread's CPU time without the runtime's share, so that a thread which works for a set
 * time does as much as it would natively. False if the real clock must serve. */
bool clock_read_own_cpu(vtime_t *reading);

/* With the latch, as the runtime steps aside. */
void clock_let_go(void);

/* The target time, for a process that the runtime has let go. */
vtime_t clock_aside_now(void);

/* Turns an absolute time of the program's into one that the kernel understands. For timers, and for
 * waits that step aside. An invalid or null `time` comes back as it is. */
const struct timespec *clock_to_real(clockid_t id, const struct timespec *time,
                                     struct timespec *storage);

/* Deadlines in target time. The first takes null for "never". */
vtime_t clock_deadline_at(clockid_t id, const struct timespec *time);
vtime_t clock_deadline_in(const struct thread *self, vtime_t span_ns);

/* What is left until a deadline; never negative. */
vtime_t clock_left_ns(const struct thread *self, vtime_t deadline);

/* When the target's kernel would fire a timer for `deadline`: late by the thread's timer slack. */
vtime_t clock_expiry(struct thread *self, vtime_t deadline);

/* A timeout has expired, so no later reading may be before its deadline. */
void clock_reach(vtime_t deadline);

#endif
