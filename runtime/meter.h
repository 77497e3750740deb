/* Measures the CPU time that a thread spends in the program's own code.
 *
 * The kernel's CPU clock is too dear to read at each event, so the time-stamp counter stands in for
 * it until the thread may have lost its core. Only the owning thread calls these functions, except
 * for meter_unread_ns. */
#ifndef RUNTIME_METER_H
#define RUNTIME_METER_H

#include "common/session.h"
#include "runtime/sys.h"

/* A shorter gap between events cannot hold a context switch. */
enum { METER_QUICK_CYCLES = 4096 };

struct meter_host {
    ratio_t ns_per_cycle;
    vtime_t tick_ns;
    vtime_t clock_read_ns; /* reading the CPU clock */
};

struct meter {
    uint64_t cycles; /* at the last event */
    vtime_t owed_ns; /* our overhead that is still to be taken off */
    ratio_t ns_per_cycle;
    vtime_t total_ns; /* all that it has read, from the start of the thread */
    vtime_t slept_ns; /* asleep in the kernel, for the owner to collect */
    uint64_t synced_cycles;
    vtime_t synced_cpu_ns;
    long switches;
    uint64_t absences;       /* times that it may have lost its core */
    volatile uint32_t ticks; /* fine ticks; the signal handler counts them */
    uint32_t paid_ticks;
    volatile uint64_t *switch_witness; /* null where the kernel or libc has no rseq */
    const struct meter_host *host;
};

void meter_host_init(struct meter_host *host, const struct session_host *measured);

/* Starts the meter, and returns the CPU time that the thread has used until now. */
vtime_t meter_start(struct meter *meter, const struct meter_host *host);

vtime_t meter_read_long(struct meter *meter, uint64_t gap);

/* The program's CPU time since the last read or resume. */
static inline vtime_t meter_read(struct meter *meter) {
    uint64_t gap = sys_cycles() - meter->cycles;
    vtime_t used_ns;
    if (__builtin_expect(gap < METER_QUICK_CYCLES, 1)) {
        meter->cycles += gap;
        used_ns = (vtime_t)((gap * meter->ns_per_cycle + RATIO_ONE / 2) >> 32);
    } else {
        used_ns = meter_read_long(meter, gap);
    }
    used_ns -= meter->owed_ns;
    /* Half of a shortfall carries over: enough to even out jitter, yet it cannot pile up. */
    meter->owed_ns = used_ns < 0 ? -used_ns / 2 : 0;
    used_ns = vtime_max(used_ns, 0);
    meter->total_ns += used_ns;
    return used_ns;
}

/* Everything since the last read was the runtime's doing, and does not count. */
void meter_resume(struct meter *meter);

/* How much of a thread's CPU time `cpu_ns` came after the last event in this copy of its meter,
 * which may be from another process. */
vtime_t meter_unread_ns(const struct meter *meter, const struct meter_host *host, vtime_t cpu_ns);

#endif
