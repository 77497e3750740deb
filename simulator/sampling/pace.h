/* How fast a program was going on the host when it was sampled, without hardware counters.
 *
 * Moments are spread evenly over CPU time, so a sample of slow code stands for fewer instructions
 * than one of fast code. To learn how many, a thread is stopped again a moment after the snapshot,
 * and then run functionally from the snapshot until it is in that same state. */
#ifndef SIMULATOR_SAMPLING_PACE_H
#define SIMULATOR_SAMPLING_PACE_H

#include "simulator/sampling/livepoint.h"

enum { PACE_RED_ZONE = 128, PACE_STACK_SIZE = 384 };

struct pace_probe {
    struct cpu cpu;
    size_t thread;                  /* in the snapshot */
    int64_t cpu_ns;                 /* that it has had since then */
    uint8_t stack[PACE_STACK_SIZE]; /* from the red zone up; outer loops' counters may be there */
};

/* Instructions a nanosecond of CPU time. Threads that make a system call on the way are left out.
 * Zero if all do, or one never gets there: it spins, or another had a hand in its state. */
double pace_measure(const struct livepoint *snapshot, const struct pace_probe *probes,
                    size_t count);

#endif
