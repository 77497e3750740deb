#include "runtime/sampler.h"

#include "runtime/aims.h"
#include "runtime/journal.h"

enum {
    /* Far from any round number, so that no program's rhythm hides a part of it. */
    RECORDING_PERIOD_NS = 941177,
    WARPING_PERIOD_NS = 470587,
    /* Once a recording has this many samples, more of them add little and the rate drops. */
    AMPLE_SAMPLES = 2048,
    THINNING = 4,
    RESTLESS_SPAN_NS = 4000000,
};

static _Atomic uint32_t samples_recorded;

static bool samples(void) { return engine.config.records || engine.aimed[AIM_SAMPLED]; }

static uint32_t thinning(void) { return samples_recorded < AMPLE_SAMPLES ? 1 : THINNING; }

/* Where ticks also pace the threads they keep their rate, and some go unused. */
static vtime_t due_period_ns(void) {
    if (!engine.config.records) {
        vtime_t period_ns =
            (vtime_t)WARPING_PERIOD_NS * (engine.config.samples_sparsely ? THINNING : 1);
        return samples() ? period_ns : SCHEDULE_SLACK_NS;
    }
    return (vtime_t)RECORDING_PERIOD_NS * (engine.paces ? 1 : thinning());
}

static void start_ticker(struct thread *self, vtime_t period_ns) {
    bool fine = (engine.paces || samples()) && !engine.config.no_perf && !self->restless;
    vtime_t cycles = (vtime_t)(((uint64_t)period_ns << 32) / engine.meter_host.ns_per_cycle);
    self->tick_period_ns = period_ns;
    ticker_start(&self->ticker, fine ? TICKER_FINE : TICKER_COARSE, period_ns,
                 engine.config.records && engine.config.host.counts_cycles ? cycles : 0);
    if (samples() && self->ticker.kind == TICKER_FINE && self->kernel_ticker.kind == TICKER_NONE) {
        ticker_start(&self->kernel_ticker, TICKER_COARSE, WARPING_PERIOD_NS, 0);
    }
}

void sampler_start(struct thread *self) {
    if (self->ticker.kind != TICKER_NONE) {
        return;
    }
    self->restless = false;
    self->judged_absences = self->meter.absences;
    self->judged_at_ns = self->meter.total_ns;
    /* A first period of random length gives a short-lived thread its fair chance of a sample. */
    vtime_t period_ns = due_period_ns();
    vtime_t shortest_ns = 2 * engine.config.host.tick_ns + period_ns / 16;
    vtime_t first_ns = (vtime_t)(region_mix(self->id + engine.config.seed) % (uint64_t)period_ns);
    start_ticker(self, samples() ? vtime_max(first_ns, shortest_ns) : period_ns);

    struct session_totals *totals = &engine.session->totals;
    if (self->ticker.kind == TICKER_NONE) {
        __atomic_fetch_add(&totals->missing_tickers, 1, __ATOMIC_RELAXED);
    } else if (self->ticker.kind == TICKER_COARSE && (engine.paces || samples())) {
        __atomic_fetch_add(&totals->coarse_tickers, 1, __ATOMIC_RELAXED);
    }
}

void sampler_stop(struct thread *self) {
    ticker_stop(&self->ticker);
    ticker_stop(&self->kernel_ticker);
}

vtime_t sampler_weight_ns(struct thread *self, enum ticker_kind source, const ucontext_t *context) {
    if (!samples()) {
        return 0;
    }
    if (source == TICKER_COARSE) {
        vtime_t jiffy_ns = engine.config.host.jiffy_ns;
        return self->ticker.kind == TICKER_COARSE || ticker_ends_system_call(context) ? jiffy_ns
                                                                                      : 0;
    }
    uint32_t stride = engine.config.records && engine.paces ? thinning() : 1;
    return ++self->unsampled_ticks % stride ? 0 : due_period_ns() * stride;
}

static void judge(struct thread *self, enum ticker_kind source, const struct registers *registers,
                  vtime_t weight_ns, vtime_t unread_ns) {
    struct region_stack *stack = &self->stack;
    ratio_t verdict = aims_judge(self, registers, weight_ns);
    weight_ns = vtime_scale(weight_ns, stack->top->scale);
    if (source == self->ticker.kind) {
        sampled_judge(&stack->sampled, verdict, weight_ns,
                      vtime_scale(unread_ns, stack->top->scale));
        aims_share_mean(self);
    } else {
        sampled_amend(&stack->sampled, verdict, weight_ns);
    }
}

/* perf_event sets a hardware timer at each thread switch, which can cost a good part of a tick. So
 * in a recording that needs no pacing, a thread that keeps switching is sampled at the kernel's own
 * ticks. */
static void suit_ticker(struct thread *self) {
    vtime_t span_ns = self->meter.total_ns - self->judged_at_ns;
    if (engine.paces || span_ns < RESTLESS_SPAN_NS) {
        return;
    }
    vtime_t cost_ns =
        (vtime_t)(self->meter.absences - self->judged_absences) * engine.config.host.tick_ns;
    bool restless = cost_ns > span_ns / (self->restless ? 8 : 4);
    self->judged_absences = self->meter.absences;
    self->judged_at_ns = self->meter.total_ns;
    if (restless != self->restless && !engine.config.no_perf) {
        self->restless = restless;
        sampler_stop(self);
        start_ticker(self, due_period_ns());
    }
}

void sampler_take(struct thread *self, enum ticker_kind source, const struct registers *registers,
                  vtime_t weight_ns) {
    vtime_t unread_ns = meter_read(&self->meter);
    if (self->stack.sampled.kind) {
        judge(self, source, registers, weight_ns, unread_ns);
    }
    region_compute(&self->stack, unread_ns);
    if (engine.config.records) {
        engine_latch();
        journal_sample(self, registers, weight_ns);
        engine_unlatch();
        samples_recorded += samples_recorded < AMPLE_SAMPLES;
        suit_ticker(self);
    }
    if (self->ticker.kind == TICKER_FINE && self->tick_period_ns != due_period_ns()) {
        ticker_stop(&self->ticker);
        start_ticker(self, due_period_ns());
    }
}

void sampler_make_up(struct thread *self) {
    struct registers here;
    stream_registers_here(&here);
    sampler_take(self, self->ticker.kind, &here, self->missed_sample_ns);
    meter_resume(&self->meter);
}
