/* Waits that no wrapper sees, from the scheduler's tracepoints: glibc's internal locks and page
 * faults. Needs privilege; everything else works without it.
 *
 * Only threads of the followed process and its descendants are looked at, and of their sleeps only
 * those that begin in the program's own code, outside the runtime and outside any call that it
 * follows. One thread at a time may use these functions. */
#ifndef TOOLS_BPF_KERNEL_WAITS_H
#define TOOLS_BPF_KERNEL_WAITS_H

#include "common/error.h"
#include "common/snapshot.h"
#include "common/thread_layout.h"

#include <sys/types.h>

enum kernel_cause { KERNEL_FUTEX, KERNEL_PAGE_FAULT, KERNEL_DISK, KERNEL_OTHER };

struct kernel_wait {
    uint32_t thread; /* the runtime's id */
    uint32_t
        waker; /* likewise; zero for an interrupt, the kernel or a process that is not followed */
    enum kernel_cause cause;
    int64_t from_ns; /* CLOCK_MONOTONIC, from falling asleep to being woken */
    int64_t to_ns;
    const struct snapshot *snapshot; /* as it fell asleep; null if that could not be read */
};

struct kernel_waits;

/* Loads the program. On failure the error is one short clause with the cause and the remedy. */
struct kernel_waits *kernel_waits_open(struct error *error);
void kernel_waits_close(struct kernel_waits *waits);

/* `pid` is in our own namespace. Nothing is recorded before this; calling it again, as after exec,
 * replaces the layout. */
void kernel_waits_follow(struct kernel_waits *waits, pid_t pid, const struct thread_layout *layout);

/* A descendant is followed from its fork until it calls exec; this follows its new image. It does
 * nothing to any other process. */
void kernel_waits_resume(struct kernel_waits *waits, pid_t pid, const struct thread_layout *layout);

/* Hands over the waits that have ended, and returns at once. */
void kernel_waits_drain(struct kernel_waits *waits,
                        void (*take)(void *context, const struct kernel_wait *wait), void *context);

/* How many waits found no room in the buffer. */
uint64_t kernel_waits_lost(const struct kernel_waits *waits);

#endif
