/* What all the processes of a program share: one schedule, and the records of their threads.
 *
 * It lies in the session's memory, and at one address in every process, so pointers within it hold
 * everywhere. A pointer out of it means something only in the process that set it. Any process may
 * die at any instruction, so nothing here may depend on another's finishing what it began. */
#ifndef RUNTIME_TREE_H
#define RUNTIME_TREE_H

#include "coordinator/gate.h"
#include "coordinator/schedule.h"
#include "runtime/latch.h"
#include "runtime/stamps.h"
#include "runtime/thread.h"

/* Far from where Linux puts programs, heaps and libraries, in either of its layouts. */
#define TREE_ADDRESS UINT64_C(0x477700000000)

enum {
    TREE_CLOCKS = CLOCK_TAI + 1,
    TREE_HANDLE_BITS = 12,
    TREE_LISTENERS = 256,
    TREE_CALLERS = 4096
};

/* The runtime's own cost per event, measured at start-up and taken off the threads' clocks. */
struct overheads {
    vtime_t marker_ns;
    vtime_t lock_ns;
    vtime_t resume_ns; /* the little that engine_leave and the next entry cannot measure */
};

enum process_state {
    PROCESS_FREE,
    PROCESS_FORKING,
    PROCESS_STARTING, /* its image has yet to load the runtime, and may never */
    PROCESS_FOLLOWED,
    PROCESS_EXITING,
};

struct process {
    enum process_state state;
    int pid; /* zero until known */
    int parent_pid;
    uint64_t serial;
    bool had_threads; /* so its CPU clock is not that of its one thread */
    bool has_image;   /* it has called exec */
    struct thread *threads;
    /* While the runtime does not run in it, one of its threads stands for it and goes by its CPU
     * clock, which was last seen at `seat_cpu_ns`. */
    struct thread *seat;
    vtime_t seat_cpu_ns;
    vtime_t children_cpu_ns; /* which its parent will be told as part of its own */
    int64_t seated_at;       /* real time */
};

/* A connection that a process of ours has asked for and that none has accepted. */
struct caller {
    uintptr_t listener;
    uint64_t inode;
    int pid;
};

struct tree_clocks {
    vtime_t origins[TREE_CLOCKS];  /* each clock's reading at target time zero */
    _Atomic vtime_t aside_lead_ns; /* target time less CLOCK_MONOTONIC, once we step aside */
    _Alignas(64) _Atomic vtime_t latest;
};

struct tree {
    /* Set by the first process. */
    struct costs costs;
    struct meter_host meter_host;
    struct overheads overheads;
    uint64_t start_cycles;
    int64_t began_ns; /* that moment, from the epoch of the session */
    uint64_t pid_namespace;
    uint32_t capacity; /* in threads */
    bool ready;

    /* Written with the latch, and read without. */
    volatile bool aside;    /* the runtime has let the program go, for good */
    volatile bool branched; /* there has been more than one process */
    _Atomic uint32_t record_count;
    struct tree_clocks clocks;
    _Alignas(64) _Atomic vtime_t next_release; /* see schedule_next_release */

    /* Guarded by the latch. */
    _Alignas(64) struct latch latch;
    bool finished;
    uint32_t live_count;
    uint32_t process_count; /* that have ever been in use */
    uint32_t next_listener;
    uint32_t first_caller; /* that may be waiting */
    uint32_t next_caller;
    uint64_t last_serial;
    struct thread *free_records;
    struct thread *watcher; /* the held thread that looks after the laggards */
    int64_t watched_at;     /* real time, as is the next */
    int64_t launcher_seen_at;
    vtime_t patience_ns; /* see watchdog.c */
    vtime_t worked_to;   /* the latest clock of a thread that was not spinning */
    struct suspect {
        struct thread *thread;
        struct process *observer;
        vtime_t activity; /* changes whenever it runs */
        int64_t active_at;
        vtime_t clock;
        vtime_t cpu_at_clock;
    } suspect;
    struct schedule schedule;
    struct thread *by_handle[1 << TREE_HANDLE_BITS];
    uintptr_t listeners[TREE_LISTENERS]; /* the latest, by their keys */
    struct caller callers[TREE_CALLERS];
    struct stamps stamps;
    struct gate gates[SESSION_MAX_REGIONS];
    struct process processes[SESSION_MAX_THREADS + 1]; /* the first may have no thread left */
    struct thread records[];
};

_Static_assert(sizeof(struct tree) + SESSION_MAX_THREADS * sizeof(struct thread) <=
                   SESSION_TREE_SIZE,
               "the session has room for the tree");

/* Mapped only once `engine.life` is set. */
static struct tree *const tree = (struct tree *)TREE_ADDRESS;

#define FOR_EACH_RECORD(thread)                                                                    \
    for (struct thread * (thread) = tree->records; (thread) < tree->records + tree->record_count;  \
         (thread)++)

#endif
