/* How fast a program was going on the host when it was sampled, without hardware counters.
 *
 * Moments are spread evenly over CPU time, so a sample of slow code stands for fewer instructions
 * than one of fast code. To learn how many, a thread is stopped again a moment after the snapshot,
 * and then run functionally from the snapshot until it is in that same state.
 *
 * After a long pause its core is slow to wake and its caches are cold. It is then stopped several
 * times, and only the last leg counts. */
#ifndef SIMULATOR_SAMPLING_PACE_H
#define SIMULATOR_SAMPLING_PACE_H

#include "simulator/sampling/livepoint.h"

enum { PACE_RED_ZONE = 128, PACE_STACK_SIZE = 384, PACE_OUTER_SIZE = 4096, PACE_MOST_LEGS = 3 };

struct pace_probe {
    struct cpu cpu;
    size_t thread;                  /* in the snapshot */
    int64_t cpu_ns;                 /* that it has had since then */
    uint8_t stack[PACE_STACK_SIZE]; /* from the red zone up; outer loops' counters may be there */
    uint8_t outer[PACE_OUTER_SIZE]; /* or above that, where other threads may write too */
    size_t outer_size;
};

/* Reads the stack of a stopped thread, whose `cpu` is filled in. */
bool pace_read_stack(struct pace_probe *probe, struct peeker peeker);

/* How long to let a program run before each stop, after it has stood for so long; or zero, for a
 * leg that is not to be. Each must be run functionally, so a short pause gets only one. */
int64_t pace_leg_ns(size_t leg, int64_t paused_ns);

/* Instructions a nanosecond of CPU time, over the last leg that each thread can be followed along.
 * The probes are in the order of time. Threads that make a system call on their first leg are left
 * out. Zero if all do, or one never gets there: it spins, or another had a hand in its state. */
double pace_measure(const struct livepoint *snapshot, const struct pace_probe *probes,
                    size_t count);

#endif
