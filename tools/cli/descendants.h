/* The processes that descend from a program that we started, for ending them all. While this is in
 * force we adopt their orphans, so that a daemon is still known as the program's. */
#ifndef TOOLS_CLI_DESCENDANTS_H
#define TOOLS_CLI_DESCENDANTS_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* An id may be used again, but not with the same start. */
struct process {
    pid_t pid;
    pid_t parent;
    uint64_t started; /* in clock ticks since boot */
};

struct processes {
    struct process *items;
    size_t count;
};

struct descendants {
    struct processes strangers; /* ours from before, such as a shell's process substitution */
    struct processes asked;     /* to end */
};

/* Call before starting the program, and descendants_release after it has ended. */
void descendants_adopt(struct descendants *descendants);
void descendants_release(struct descendants *descendants);

/* Those of any process, now. The caller frees the items. */
struct processes descendants_of(pid_t pid);

/* Sends SIGTERM to each that has not had it, parents first. */
void descendants_ask_to_end(struct descendants *descendants);

/* Returns how many there are. The signal may be 0. */
size_t descendants_signal(const struct descendants *descendants, int number);

#endif
