#include "simulator/timing/burst.h"

/* Without an end, a region that costs nothing or runs alone would stop time for good. */
enum { MOST_OPS = 1 << 16 };

void burst_open(const struct timing *timing, struct tcore *core) {
    core->burst_until = core->next + timing->machine.llc.latency;
    core->burst_left = MOST_OPS;
}

void burst_close(struct tcore *core) {
    if (core->next < core->burst_until) {
        core->counts.stalls[STALL_DEPENDENCE] += core->burst_until - core->next;
        core->next = core->burst_until;
    }
    core->burst_until = 0;
}

uint64_t burst_scale(struct tcore *core, uint64_t span) {
    unsigned __int128 scaled = (unsigned __int128)span * core->warp.scale + core->carry;
    core->carry = (ratio_t)(scaled % RATIO_ONE);
    return (uint64_t)(scaled / RATIO_ONE);
}

bool burst_prepare(const struct timing *timing, struct tcore *core) {
    if (core->acting && core->warped && !core->burst_until) {
        burst_open(timing, core);
    }
    if (core->burst_until && core->burst_left &&
        (core->next < core->burst_until || core->warp.alone)) {
        core->burst_left--;
        core->acting = true;
        return true;
    }
    burst_close(core);
    return !core->warped;
}

void burst_settle(struct tcore *core, uint64_t from, uint64_t least) {
    if (!core->burst_until || core->warp.scale == RATIO_ONE) {
        return;
    }
    uint64_t next = from + burst_scale(core, core->next - from);
    next = next > least ? next : least;
    int64_t saved = (int64_t)(core->next - next);
    core->counts.saved += (uint64_t)saved;
    core->next = next;
    core->latest -= saved < 0 ? (uint64_t)saved : 0;
    for (size_t index = 1; index < OP_REGISTERS; index++) {
        int64_t ready = (int64_t)core->ready[index] - saved;
        core->ready[index] = ready > 0 ? (uint64_t)ready : 0;
    }
}
