/* The records of a program's processes, and how each ends. Their births are in births.h.
 *
 * Between exec and the runtime's start, and from exit until the kernel has taken it apart, a
 * process runs none of our code. A thread's record then stands for it, as its seat, and others move
 * that clock on by the process's CPU time. So does an image that never loads the runtime. */
#ifndef RUNTIME_PROCESSES_H
#define RUNTIME_PROCESSES_H

#include "runtime/call.h"

/* From inside the runtime and without the latch. Both leave the thread outside it for good. */

/* A process other than the first is about to exit. */
void processes_exit(struct thread *self);

/* This process will run on unseen. */
void processes_leave(struct thread *self);

/* The rest need the latch. */

/* A blank record. There is always one if there was one for a thread. */
struct process *processes_new(enum process_state state, int parent_pid);

/* Null if we do not follow it. */
struct process *processes_find(int pid);

void processes_seat(struct thread *thread, enum process_state state, vtime_t cpu_ns);

/* The seat's process has used `cpu_ns` in all. */
void processes_advance(struct process *process, vtime_t cpu_ns);

/* A process has died: ends its threads, and wakes its parent. */
void processes_end(struct process *process);

/* A thread has died without telling us. It may have been its process's last. */
void processes_bury(struct thread *thread);

/* Ends those children of this process that have died. */
void processes_sweep(void);

/* What a wait for one child, or with null for any, looks like to the schedule. */
struct wait processes_wait_for(const struct process *child);

/* How many besides the first are still at work. */
uint64_t processes_count_survivors(void);

#endif
