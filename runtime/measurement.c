#include "runtime/measurement.h"

#include "runtime/tally.h"

struct figures {
    struct session_totals totals;
    struct measured_region regions[SESSION_MAX_REGIONS];
};

static struct {
    struct figures opening;
    struct figures closing;
    struct measured_region difference;
    bool open;
} * state;

bool measurement_is_open(void) { return state && state->open; }
bool measurement_exists(void) { return state; }

static void copy_totals(struct thread *self, struct figures *figures) {
    tally_flush(self);
    engine_settle();
    figures->totals = engine.session->totals;
    figures->totals.elapsed_ns = cores_time_at(&tree->schedule.cores.at, self->stack.clock);
}

static void copy_region(struct figures *figures, uint32_t region) {
    const struct session *session = engine.session;
    figures->regions[region].totals = session->regions[region].totals;
    figures->regions[region].totals.progress += session->regions[region].counter[0];
    figures->regions[region].latencies = session->latencies[region];
}

static void copy_all(struct thread *self, struct figures *figures) {
    engine_take_turn(self);
    copy_totals(self, figures);
    for (uint32_t region = 0; region < engine.session->region_count && region < SESSION_MAX_REGIONS;
         region++) {
        copy_region(figures, region);
    }
}

bool measurement_open(struct thread *self) {
    if (!state && !(state = sys_map(sizeof *state))) {
        return false;
    }
    state->open = true;
    copy_all(self, &state->opening);
    return true;
}

void measurement_close(struct thread *self) {
    state->open = false;
    copy_all(self, &state->closing);
}

#define LESS_OPENING(field) .field = (to->field - from->field)

struct session_totals measurement_totals(struct thread *self) {
    if (state->open) {
        copy_totals(self, &state->closing);
    }
    const struct session_totals *from = &state->opening.totals;
    const struct session_totals *to = &state->closing.totals;
    return (struct session_totals){LESS_OPENING(elapsed_ns), LESS_OPENING(busy_ns),
                                   LESS_OPENING(unseen_wait_ns), LESS_OPENING(blind_spin_ns),
                                   LESS_OPENING(schedule_breaks)};
}

const struct measured_region *measurement_region(struct thread *self, uint32_t region) {
    if (state->open) {
        tally_flush(self);
        copy_region(&state->closing, region);
    }
    const struct measured_region *opening = &state->opening.regions[region];
    const struct measured_region *closing = &state->closing.regions[region];
    const struct region_totals *from = &opening->totals;
    const struct region_totals *to = &closing->totals;
    state->difference.totals =
        (struct region_totals){LESS_OPENING(entries), LESS_OPENING(progress), LESS_OPENING(busy_ns),
                               LESS_OPENING(waited_ns)};
    for (uint32_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        state->difference.latencies.counts[bucket] =
            closing->latencies.counts[bucket] - opening->latencies.counts[bucket];
    }
    return &state->difference;
}
