/* Time carried through descriptors.
 *
 * A channel is a pipe, an eventfd or one direction of a socket pair that this process made. Reads
 * and writes on one happen in virtual order, and wake each other. Any other descriptor leads
 * outside, and a wait on it lasts as long as it really does. All of these are called from outside
 * the runtime. */
#ifndef RUNTIME_CHANNELS_H
#define RUNTIME_CHANNELS_H

#include "runtime/call.h"

enum channel_direction { CHANNEL_READ, CHANNEL_WRITE };

/* What is written to `write_fd` can be read from `read_fd`. */
void channels_connect(int write_fd, int read_fd);

/* `copy` now means what `fd` does; a negative `fd` makes it an ordinary descriptor. */
void channels_copy(int fd, int copy);

/* Before a close or a shutdown: wakes those who will see its effect. */
void channels_hang_up(int fd);

/* Makes a call that reads or writes `fd`. `may_block` is false if the call itself says otherwise.
 */
long channels_transfer(int fd, enum channel_direction direction, bool may_block,
                       long (*attempt)(void *context, const struct timespec *slice), void *context);

/* The channels that a call such as poll watches, as a set with false positives. */
uint64_t channels_watch(int fd, bool reads, bool writes);

/* An epoll descriptor remembers its set. */
void channels_add_to_set(int set_fd, uint64_t watched);
uint64_t channels_of_set(int set_fd);

/* Makes a call such as poll from inside the runtime, and leaves it. `attempt` returns
 * CALL_TIMED_OUT when nothing is ready, and this returns zero for that. */
long channels_poll(struct thread *self, uint64_t watched, vtime_t deadline,
                   long (*attempt)(void *context, const struct timespec *slice), void *context);

#endif
