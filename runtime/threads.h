/* The lives of the program's threads. */
#ifndef RUNTIME_THREADS_H
#define RUNTIME_THREADS_H

#include "runtime/keys.h"

/* At start-up. False if the process has no thread-specific key to spare. */
bool threads_init(void);

/* Takes on a calling thread that we did not see created, leaving it in the program. */
void threads_adopt(void);

/* From now on every wrapper steps aside for the calling thread. */
void threads_let_go(void);

/* From inside the runtime: a record for a thread that `self` is about to create.
 * Null, with a fault recorded, past the limits. */
struct thread *threads_prepare(struct thread *self, void *(*routine)(void *), void *argument);

/* The start routine to give pthread_create, with the prepared record as its argument. */
void *threads_main(void *record);

/* From inside the runtime, after pthread_create. `handle` is null if that failed. The record may
 * have been reused by then, which its `id` tells. */
void threads_created(struct thread *self, struct thread *child, uint32_t id,
                     const pthread_t *handle);

/* Without the latch: makes `self` the calling thread's record, and leaves it in the program. The
 * CPU time that the thread has used so far may count as the program's. */
void threads_begin(struct thread *self, bool counts_cpu);

/* The rest need the engine's latch. */

/* A blank record, for threads_assign to give to a process. Null, with a fault, past the limits. */
struct thread *threads_add(vtime_t clock, uint64_t seed);
void threads_assign(struct thread *thread, struct process *process);

/* Readies a record for use in this process, in no region. False, with a fault, without memory. */
bool threads_furnish(struct thread *thread);

/* The same in a child of fork, with the sums of the thread that forked. */
void threads_inherit(struct thread *thread, struct thread_sums *sums);

/* Tells the recording of a thread, once. */
void threads_announce(struct thread *thread);

/* Takes any process's thread off the schedule, and out of any gates. */
void threads_remove(struct thread *thread);

/* Null once the thread has ended on the target. */
struct thread *threads_find(pthread_t handle);

/* The key on which a thread's joiner waits. */
static inline uintptr_t threads_key(pthread_t handle) { return keys_private((void *)handle); }

#endif
