#include "runtime/spins.h"

#include "runtime/journal.h"
#include "runtime/runtimes.h"

enum {
    /* The most computing between two yields of one spin. Parallel runtimes pause in between. */
    BARE_GAP_NS = 5000,
    RUNTIME_GAP_NS = 200000,
    /* A spinner takes no core from a thread that has work, if there has lately been one. */
    LATELY_NS = 10 * SCHEDULE_SLACK_NS,
    LOOP_SIZE = 64,
};

/* Turns the thread's last `span_ns` of computing into waiting. */
static void count_as_waiting(struct thread *self, vtime_t span_ns) {
    self->stack.busy_ns -= span_ns;
    self->stack.waited_ns += span_ns;
    self->idle_ns += self->stack.clock - tree->worked_to < LATELY_NS ? span_ns : 0;
    self->spun_ns += span_ns;
    if (self->spun_ns < ENGINE_VISIT_NS) {
        return;
    }
    engine_latch();
    engine.session->totals.spin_wait_ns += tree->finished ? 0 : self->spun_ns;
    JOURNAL(self, .type = EVENT_WAITED, .flags = EVENT_TIMED_OUT | EVENT_UNAIMABLE,
            .amount = self->spun_ns);
    engine_unlatch();
    self->spun_ns = 0;
}

void spins_yield(uintptr_t caller) {
    const struct thread *known = engine_self;
    bool did_nothing_else = known && known->caller == caller;
    struct thread *self = engine_enter();
    if (!self) {
        SYS_CALL(SYS_sched_yield);
        return;
    }
    vtime_t gap_ns = self->stack.busy_ns - self->spin.yielded_at;
    bool spins =
        runtimes_at(caller) ? gap_ns < RUNTIME_GAP_NS : did_nothing_else && gap_ns < BARE_GAP_NS;
    if (engine_needs_closing(self)) {
        engine_visit(self, ENGINE_CLOSE_NS);
    }
    /* A spinner whose clock moves is soon held, which gives its core away just as well. */
    if (!spins || engine.config.mirrors || self->stack.top->warp_scale < RATIO_ONE) {
        SYS_CALL(SYS_sched_yield);
        self->yields += !engine.config.mirrors;
    }
    /* The host may have switched threads where the target would not, or the other way round. A
     * yield switches with one system call fewer than a hand-off does. */
    const struct costs *costs = &engine.config.costs;
    if (engine.config.mirrors) {
        region_compute(&self->stack, meter_read(&self->meter));
    } else {
        region_charge(&self->stack,
                      self->view.load > self->view.capacity
                          ? vtime_max(costs->switch_ns - costs->syscall_ns, costs->syscall_ns)
                          : costs->syscall_ns);
    }
    if (spins) {
        count_as_waiting(self, vtime_max(0, self->stack.busy_ns - self->spin.yielded_at));
    }
    self->spin.yielded_at = self->stack.busy_ns;
    self->caller = caller;
    engine_leave(self);
}

static bool is_pause(uintptr_t address) {
    const uint8_t *code = (const uint8_t *)address;
    return code[0] == 0xf3 && code[1] == 0x90;
}

bool spins_notice(struct thread *self, const ucontext_t *context, vtime_t period_ns) {
    const greg_t *registers = context->uc_mcontext.gregs;
    uintptr_t place = (uintptr_t)registers[REG_RIP];
    uint64_t hash = 0;
    for (int index = REG_R8; index <= REG_RSP; index++) {
        hash = region_mix(hash + (uint64_t)registers[index]);
    }
    /* The instruction's own page is all that is sure to be there. */
    uintptr_t offset = place % SYS_PAGE_SIZE;
    bool pauses =
        offset >= 2 && offset < SYS_PAGE_SIZE - 1 && (is_pause(place - 2) || is_pause(place));
    bool in_same_loop = place - self->spin.place + LOOP_SIZE < 2 * (uintptr_t)LOOP_SIZE;
    /* A tick that fell in a system call comes at its end, where the registers are always the same.
     */
    bool spins = in_same_loop && !ticker_ends_system_call(context) &&
                 (pauses || hash == self->spin.registers) && !spins_has_just_yielded(self);
    self->spin.place = place;
    self->spin.registers = hash;
    if (spins && !tree->finished) {
        __atomic_fetch_add(&engine.session->totals.blind_spin_ns, period_ns, __ATOMIC_RELAXED);
    }
    return spins;
}
