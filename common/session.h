/* The memory that the launcher shares with the runtime during one execution. It is no stored
 * format: both sides come from one build, and `magic` and `size` only catch a mixed installation.
 *
 * The launcher makes a zeroed memfd of SESSION_MEMORY_SIZE, fills in the parts marked "in", and
 * names it to the program as WARPSIGHT_SESSION=/proc/PID/fd/N. The runtime keeps the parts marked
 * "out" current as it goes, so they hold what happened however the program ends. The program can
 * scribble on this memory: readers bound every count and string.
 *
 * Every process that descends from the first shares the session. What follows the structure is the
 * runtime's own, and untouched but for what it uses (see runtime/tree.h).
 *
 * Without the launcher, the runtime makes the memfd and runs `warpsight --serve FD PID`, found at
 * ../bin from the library. That command fills in the session, leaves a process behind to write the
 * result, sets `server_pid` and exits 0; any other status ends the program with that status before
 * it starts. At a normal exit the runtime sets `state` to FINISHED, wakes that word's futex, and
 * waits on it until the server has made it REPORTED. For a program that embeds the runtime, PID is
 * 0 and nothing is left behind. */
#ifndef COMMON_SESSION_H
#define COMMON_SESSION_H

#include "common/aim.h"
#include "common/latency.h"
#include "common/stream.h"
#include "common/thread_layout.h"
#include "coordinator/costs.h"
#include "coordinator/region.h"

#include <stdatomic.h>
#include <stdbool.h>

#define SESSION_ENV "WARPSIGHT_SESSION"
#define SESSION_SEGMENT_PREFIX "shm:" /* and the id of a System V segment, in place of a path */
#define SESSION_SPEC_ENV "WARPSIGHT_SPEC"
#define SESSION_OUTPUT_ENV "WARPSIGHT_OUTPUT"
#define SESSION_SERVE_FLAG "--serve"
#define SESSION_MAGIC UINT64_C(0x3130737370726177)

enum {
    SESSION_MAX_CORES = 1024,
    SESSION_MAX_THREADS = 16384, /* alive at once, in all processes */
    SESSION_MAX_REGIONS = 1024,  /* also the number of gates */
    SESSION_MAX_SITES = 8192,    /* markers at distinct source lines */
    SESSION_NAME_SIZE = 512,
    SESSION_CALL_BITS = 16,
    SESSION_TREE_OFFSET = 1 << 25,
    SESSION_TREE_SIZE = 5 << 26,
    SESSION_MEMORY_SIZE = SESSION_TREE_OFFSET + SESSION_TREE_SIZE,
    SESSION_FILE_SIZE = 240, /* a longer path keeps its end */
};

enum session_state {
    SESSION_UNUSED, /* the runtime never loaded */
    SESSION_RUNNING,
    SESSION_FINISHED, /* the first process reached exit or _exit */
    SESSION_REPORTED,
};

/* Why the figures of an execution cannot be used. The runtime steps aside in every process, and the
 * program runs on unharmed. */
enum session_fault {
    FAULT_NONE,
    FAULT_THREADS,  /* more than SESSION_MAX_THREADS */
    FAULT_REGIONS,  /* more than SESSION_MAX_REGIONS, or SESSION_MAX_SITES */
    FAULT_NAME,     /* a region's name does not fit SESSION_NAME_SIZE */
    FAULT_NESTING,  /* more than REGION_MAX_DEPTH distinct regions open in one thread */
    FAULT_PATCHING, /* the system refused to make code writable, or memory near it executable */
    FAULT_MEMORY,
    FAULT_CALL_SITES, /* hooked functions are called from more places than there are stubs */
    FAULT_LAUNCHER,   /* it died while the program ran */
};

/* How the host's clocks behave, and what our own timer interrupt costs a thread. */
struct session_host {
    ratio_t ns_per_cycle;
    vtime_t tick_ns;
    vtime_t jiffy_ns;       /* the period of the kernel's own tick */
    uint32_t counts_cycles; /* perf_event has a hardware counter to sample on */
};

struct session_config {
    uint32_t cores;      /* the target's */
    uint32_t host_cores; /* how many this execution may use */
    uint32_t confined;   /* the launcher narrowed the affinity mask */
    uint32_t strict;
    /* Nothing is supposed in any execution that this one is compared with, and the target is the
     * host. The host's order of events is then a true one, and need not be corrected. */
    uint32_t mirrors;
    uint32_t openmp_sleeps; /* the user's own settings keep OpenMP's threads from spinning */
    uint32_t records;       /* send events and samples down the stream */
    uint32_t
        samples_sparsely; /* a sample stops its thread, which hides coherence misses meanwhile */
    uint32_t no_perf;     /* behave as if perf_event were refused */
    int32_t launcher_pid; /* whoever will write the result; zero if that is the program itself */
    uint32_t listens;     /* the launcher reads the stream */
    int64_t epoch_ns;     /* CLOCK_MONOTONIC, from which events count their real time */
    uint64_t seed;
    ratio_t outside_scale; /* as `coherence_scale`, for code in no region */
    struct costs costs;
    struct session_host host;
};

struct session_region {
    char name[SESSION_NAME_SIZE];
    struct effects effects; /* in */
    /* in: multiplies `host_ns` of entries that no locality warp covers; 0 stands for RATIO_ONE. An
     * execution with a locality warp is confined to one host core, and this gives back the
     * coherence cost of the code that the warp leaves alone. */
    ratio_t coherence_scale;
    uint32_t marker_kinds;       /* out: bit k is set if a marker of kind k with this name loaded */
    struct region_totals totals; /* out */
    /* out: more progress, which a program built for Coz counts by itself in the first word */
    _Alignas(64) uint64_t counter[8];
};

struct call_count {
    uint64_t address; /* somewhere in the function */
    uint64_t count;
};

struct session_site {
    uint32_t region;
    uint32_t kind; /* enum marker_kind */
    uint32_t line;
    _Atomic uint32_t unbalanced; /* times that this marker had no partner */
    char file[SESSION_FILE_SIZE];
};

struct session_totals {
    vtime_t elapsed_ns;      /* on the target, from the start of the process */
    vtime_t busy_ns;         /* summed over threads, as are the next three */
    vtime_t outside_host_ns; /* as `host_ns`, for code in no region */
    vtime_t outside_wait_ns; /* blocked on disks, networks, terminals or other processes */
    vtime_t unseen_wait_ns;  /* blocked where we have no wrapper; its length is a guess */
    vtime_t spin_wait_ns;    /* spinning on sched_yield, which counts as waiting */
    vtime_t
        blind_spin_ns; /* sampled in loops that seem to spin and call nothing; part of `busy_ns` */
    vtime_t event_ns;  /* what one marker costs us; far shorter regions cannot be timed */
    uint64_t threads;
    uint64_t unseen_waits;
    uint64_t lock_collisions; /* times that a thread had to wait for a lock on the target */
    uint64_t holds; /* times that a thread gave its host core up for the others to catch up */
    uint64_t schedule_breaks; /* gates or clock bounds overridden to keep the program moving */
    uint64_t children;        /* processes started */
    uint64_t unfollowed; /* images that never loaded the runtime; they count as one busy thread */
    uint64_t survivors;  /* processes that outlived the first, and were measured only until then */
    uint64_t outside_connections; /* accepted from a process that we do not follow */
    uint64_t untimed_holds;       /* of locks, by a thread that held too many at once */
    uint64_t ignored_pins;        /* affinity requests that the target's cores do not model */
    uint64_t coarse_tickers;      /* threads refused perf_event: slack is checked at kernel ticks */
    uint64_t missing_tickers; /* threads with no timer at all: slack is checked only at events */
};

struct session {
    uint64_t magic;               /* in */
    uint64_t size;                /* in */
    struct session_config config; /* in */
    _Atomic int32_t server_pid;   /* in: only without the launcher */

    /* All out from here, except that the launcher lists the regions that it has settings for. */
    _Atomic int32_t program_pid; /* the first process to load the runtime */
    _Atomic uint32_t state;      /* enum session_state; a futex word */
    _Atomic uint32_t fault;      /* enum session_fault */
    int32_t exit_status;         /* once FINISHED */
    /* CLOCK_MONOTONIC when `elapsed_ns` became final. The rest of the process's life (flushing
     * streams, freeing memory) is serial, and the launcher adds it. */
    int64_t finished_at_ns;
    int64_t finished_cpu_ns; /* of the process and the children that it waited for */
    struct session_totals totals;
    uint64_t tree_size; /* how much of the tree each process maps */
    /* CLOCK_MONOTONIC from which no thread that we follow has been runnable, or zero while one is.
     * Target time then passes at the real rate, and `elapsed_ns` is that of this moment. */
    int64_t idle_since_ns;
    _Atomic uint32_t region_count;
    _Atomic uint32_t site_count;
    struct session_region regions[SESSION_MAX_REGIONS];
    struct latencies latencies[SESSION_MAX_REGIONS]; /* in target time, of outermost entries */
    struct session_site sites[SESSION_MAX_SITES];
    struct thread_layout thread_layout; /* but for `record`, which differs between images */
    uint32_t counts_calls; /* a recording of an instrumented build fills this hash table */
    struct call_count calls[1 << SESSION_CALL_BITS];

    /* With `listens`. */
    struct aims aims; /* in: only `count` and `items`, which every process image starts from */
    struct aims replies[AIMS_REPLIES]; /* in, by the number of the question; see stream.h */
    struct stream stream;
};

_Static_assert(sizeof(struct session) <= SESSION_TREE_OFFSET, "the tree follows the session");

#endif
