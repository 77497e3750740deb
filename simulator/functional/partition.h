/* The functional partition: runs each thread ahead of simulated time, and takes it back when one of
 * its prophecies fails.
 *
 * A thread's trace is a ring of stretches, each with a checkpoint of the registers at its start. To
 * roll back, it restores one and replays as far as the corrected load, with earlier loads answered
 * from the trace. The stores after that are its side effects: the trace logs where they went, and
 * the oracle holds what should be there. A thread waits at an op for the kernel's model, whose
 * results therefore go straight into its registers. */
#ifndef SIMULATOR_FUNCTIONAL_PARTITION_H
#define SIMULATOR_FUNCTIONAL_PARTITION_H

#include "simulator/functional/execute.h"

enum mode {
    MODE_OPTIMISTIC,
    MODE_TIMING_DIRECTED,  /* one op at a time, at the moment when it happens */
    MODE_FUNCTIONAL_FIRST, /* ahead of time, and never corrected */
};

enum { PARTITION_MOST_AHEAD = 4096, PARTITION_MOST_HELPERS = 16 };

struct partition_settings {
    enum mode mode;
    unsigned ahead;   /* words in a stretch, at most; zero to suit the number of threads */
    unsigned helpers; /* host threads beside the caller's, in the optimistic mode */
};

struct partition;

/* Copies the threads. The library must outlive it. */
struct partition *partition_new(struct library *library, const struct cpu *threads, size_t count,
                                struct partition_settings settings);
void partition_free(struct partition *partition);

struct trace_port *partition_port(struct partition *partition);

/* The registers of a thread whose last op, one for the kernel's model, has been committed. They may
 * be changed until it is resumed. */
struct cpu *partition_waiting(struct partition *partition, unsigned thread);
void partition_resume(struct partition *partition, unsigned thread);

/* Ends the running ahead. Then the second gives a thread's registers after `done` ops of the block
 * at `header`, which is in its last window or just after; a null one is for a thread that is on no
 * core. */
void partition_stop(struct partition *partition);
struct cpu partition_registers(struct partition *partition, unsigned thread, uint64_t *header,
                               unsigned done);

#endif
