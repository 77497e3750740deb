#include "runtime/meter.h"

enum {
    BLIND_TRUST_NS = 10000,    /* without rseq, a longer gap may hide a context switch */
    WITNESS_TRUST_NS = 200000, /* with it, a longer gap may still hide the hypervisor */
    NOTICED_SLEEP_NS = 30000,  /* a shorter absence is not worth a system call to explain */
    RSEQ_CS_OFFSET = 8,
};

/* The kernel clears a thread's restartable-sequence pointer whenever it preempts or signals the
 * thread outside that sequence. An empty sequence is therefore a free witness of context switches.
 */
extern const ptrdiff_t __rseq_offset __attribute__((weak, visibility("default")));
extern const unsigned __rseq_size __attribute__((weak, visibility("default")));

static const uint32_t abort_signature[2] = {0x53053053, 0};
static const _Alignas(32) struct {
    uint32_t version;
    uint32_t flags;
    const void *start;
    uint64_t length;
    const void *abort;
} empty_sequence = {.start = abort_signature, .abort = abort_signature + 1};

static vtime_t to_ns(const struct meter *meter, uint64_t cycles) {
    return vtime_scale((vtime_t)cycles, meter->ns_per_cycle);
}

void meter_host_init(struct meter_host *host, const struct session_host *measured) {
    host->ns_per_cycle = measured->ns_per_cycle;
    host->tick_ns = measured->tick_ns;
    host->clock_read_ns = VTIME_NEVER;
    vtime_t before = sys_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    for (int round = 0; round < 8; round++) {
        vtime_t after = sys_clock_ns(CLOCK_THREAD_CPUTIME_ID);
        host->clock_read_ns = vtime_min(host->clock_read_ns, after - before);
        before = after;
    }
}

static bool may_have_switched(const struct meter *meter, vtime_t gap_ns) {
    if (gap_ns < 0) {
        return true;
    }
    if (!meter->switch_witness) {
        return gap_ns > BLIND_TRUST_NS;
    }
    return gap_ns > WITNESS_TRUST_NS || *meter->switch_witness != (uintptr_t)&empty_sequence;
}

static void synchronise(struct meter *meter) {
    meter->absences++;
    meter->paid_ticks = meter->ticks;
    meter->synced_cpu_ns = sys_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    if (meter->switch_witness) {
        *meter->switch_witness = (uintptr_t)&empty_sequence;
    }
    meter->cycles = meter->synced_cycles = sys_cycles();
}

vtime_t meter_start(struct meter *meter, const struct meter_host *host) {
    *meter = (struct meter){.host = host, .ns_per_cycle = host->ns_per_cycle};
    if (&__rseq_size && __rseq_size) {
        char *area = (char *)__builtin_thread_pointer() + __rseq_offset;
        meter->switch_witness = (volatile uint64_t *)(area + RSEQ_CS_OFFSET);
    }
    meter->switches = sys_voluntary_switches();
    synchronise(meter);
    return meter->total_ns = meter->synced_cpu_ns;
}

vtime_t meter_unread_ns(const struct meter *meter, const struct meter_host *host, vtime_t cpu_ns) {
    vtime_t read_ns = to_ns(meter, meter->cycles - meter->synced_cycles);
    vtime_t ticks_ns = (vtime_t)(meter->ticks - meter->paid_ticks) * host->tick_ns;
    return cpu_ns - meter->synced_cpu_ns - read_ns - ticks_ns - host->clock_read_ns;
}

vtime_t meter_read_long(struct meter *meter, uint64_t gap) {
    vtime_t gap_ns = to_ns(meter, gap);
    if (!may_have_switched(meter, gap_ns)) {
        meter->cycles += gap;
        return gap_ns;
    }
    struct meter before = *meter;
    synchronise(meter);
    vtime_t used_ns = vtime_max(
        0, vtime_min(gap_ns, meter_unread_ns(&before, meter->host, meter->synced_cpu_ns)));
    vtime_t ticks_ns = (vtime_t)(before.ticks - before.paid_ticks) * meter->host->tick_ns;
    vtime_t away_ns = gap_ns - used_ns - ticks_ns;
    if (away_ns > NOTICED_SLEEP_NS) {
        meter->switches = sys_voluntary_switches();
        meter->slept_ns += meter->switches != before.switches ? away_ns : 0;
        meter->cycles = sys_cycles();
    }
    return used_ns;
}

void meter_resume(struct meter *meter) {
    sys_drain();
    uint64_t gap = sys_cycles() - meter->cycles;
    if (gap >= METER_QUICK_CYCLES && may_have_switched(meter, to_ns(meter, gap))) {
        meter->switches = sys_voluntary_switches();
        synchronise(meter);
    } else {
        meter->cycles += gap;
    }
}
