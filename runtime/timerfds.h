/* Timer descriptors in target time.
 *
 * The real timer always stays armed, so it serves whoever waits for it where we cannot see. Around
 * each wait that we do see, it is pushed back if its time has not come on the target, and fired if
 * it has. A set of timers has one bit for each; those beyond 64 in a process keep real time. */
#ifndef RUNTIME_TIMERFDS_H
#define RUNTIME_TIMERFDS_H

#include "runtime/engine.h"

/* From inside the runtime, without the latch. */

/* The program has set the real timer, to expire at this target time or never. */
void timerfds_set(int fd, vtime_t expiry, vtime_t interval_ns);

/* What is left until it next expires; negative if we do not know the timer. */
vtime_t timerfds_left_ns(const struct thread *self, int fd);

/* The earliest expiry that the program has yet to see. */
vtime_t timerfds_next(uint64_t timers);

/* Before a real wait for these, which lasts no longer than CALL_LONGEST_SLICE_NS. */
void timerfds_prepare(const struct thread *self, uint64_t timers);

/* The program has read the timer. Returns how often it has expired on the target, or zero if the
 * kernel's count must serve. */
uint64_t timerfds_collect(const struct thread *self, uint64_t timers);

/* `fd` is about to be closed. */
void timerfds_release(int fd, uint64_t timers);

/* From anywhere, after such a wait: the program may have seen one expire early. */
void timerfds_conclude(uint64_t timers);

/* In a child of fork, which leaves its parent's timers alone. */
void timerfds_forget_all(void);

#endif
