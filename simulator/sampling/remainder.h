/* What is left of a transfer that a stop has cut short, as plain calls that would finish it. */
#ifndef SIMULATOR_SAMPLING_REMAINDER_H
#define SIMULATOR_SAMPLING_REMAINDER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/user.h>

/* `stopped` is as the thread was when the first part returned, but with all that has been done in
 * rax. Returns false if nothing is left; otherwise `next` makes the next call, for `size` bytes. */
bool remainder_next(pid_t thread, const struct user_regs_struct *stopped,
                    struct user_regs_struct *next, uint64_t *size);

#endif
