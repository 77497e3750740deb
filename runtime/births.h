/* How a process joins the tree, by fork, spawn or exec, and goes on from its parent's time. */
#ifndef RUNTIME_BIRTHS_H
#define RUNTIME_BIRTHS_H

#include "runtime/engine.h"

/* A process record, which may since have gone to another process. */
struct birth {
    struct process *process;
    uint64_t serial;
};

/* With the latch. Null if it has. */
static inline struct process *births_process(struct birth birth) {
    struct process *process = birth.process;
    return process && process->serial == birth.serial && process->state != PROCESS_FREE ? process
                                                                                        : NULL;
}

/* At start-up, with the latch: sets `engine.process`, and returns the record for the calling
 * thread, which has used `cpu_ns`. Null, with a fault recorded, past the limits. */
struct thread *births_join(vtime_t cpu_ns);

/* The rest are called from outside the runtime. */

/* Just before fork, just after it in the child, and in the parent; `pid` is negative if it failed.
 */
void births_prepare_fork(void);
void births_enter_child(void);
void births_forked(int pid);

/* Before starting a child that shares our memory until it calls exec. */
struct birth births_prepare_spawn(bool has_image);

/* Afterwards. `pid` is negative if that failed, and zero if the child has come and gone. */
void births_spawned(struct birth birth, int pid);

/* In a child of vfork, before exec and if it fails. */
void births_announce_exec(struct birth birth, bool has_image);

/* In any other process. Pass the result, which may be null, to the second. */
struct thread *births_prepare_exec(void);
void births_exec_failed(struct thread *self);

#endif
