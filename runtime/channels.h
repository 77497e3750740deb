/* Time carried through descriptors.
 *
 * Reads and writes on a channel that is inside the tree happen in virtual order, and wake each
 * other. Any other descriptor leads outside, and a wait on it lasts as long as it really does. */
#ifndef RUNTIME_CHANNELS_H
#define RUNTIME_CHANNELS_H

#include "runtime/call.h"
#include "runtime/descriptors.h"

/* From outside the runtime: makes a call that reads or writes `fd`. `may_block` is false if the
 * call itself says otherwise. */
long channels_transfer(int fd, enum channel_direction direction, bool may_block,
                       long (*attempt)(void *context, const struct timespec *slice), void *context);

/* From outside the runtime, before a close or, if not `closes`, a shutdown. Pass the result to the
 * second afterwards, which wakes those who saw its effect. */
struct descriptor channels_hang_up(int fd, bool closes);
void channels_hung_up(const struct descriptor *was);

/* From outside the runtime: evaluates `call`, which closes `fd`. */
#define CHANNELS_CLOSE(fd, call)                                                                   \
    ({                                                                                             \
        struct descriptor was_ = channels_hang_up(fd, true);                                       \
        descriptors_copy(-1, fd);                                                                  \
        int status_ = (call);                                                                      \
        channels_hung_up(&was_);                                                                   \
        status_;                                                                                   \
    })

/* The rest need the latch. */

/* The thread is about to do what is sure to end one wait on `key`, and the waits of its watchers.
 */
void channels_wake(struct thread *self, uintptr_t key);

/* This process is about to close every descriptor. */
void channels_stamp_all(vtime_t clock, uint64_t cause);

#endif
