/* The lives of the program's threads. */
#ifndef RUNTIME_THREADS_H
#define RUNTIME_THREADS_H

#include "runtime/engine.h"

/* At start-up. False if the process has no thread-specific key to spare. */
bool threads_init(void);

/* Takes on the calling thread at `clock`, leaving it in the program; or null, with a fault. */
struct thread *threads_adopt(vtime_t clock);

/* From inside the runtime: a record for a thread that `self` is about to create.
 * Null, with a fault recorded, past the limits. */
struct thread *threads_prepare(struct thread *self, void *(*routine)(void *), void *argument);

/* The start routine to give pthread_create, with the prepared record as its argument. */
void *threads_main(void *record);

/* From inside the runtime, after pthread_create. `handle` is null if that failed. The record may
 * have been reused by then, which its `id` tells. */
void threads_created(struct thread *self, struct thread *child, uint32_t id,
                     const pthread_t *handle);

/* With the engine's latch. Null once the thread has ended on the target. */
struct thread *threads_find(pthread_t handle);

/* The key on which a thread's joiner waits. */
static inline uintptr_t threads_key(pthread_t handle) { return (uintptr_t)handle; }

#endif
