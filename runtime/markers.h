/* What happens at a marker, once it has been patched. */
#ifndef RUNTIME_MARKERS_H
#define RUNTIME_MARKERS_H

#include "common/marker_note.h"
#include "runtime/engine.h"

/* In place of a marker's kind: a patched function entry, whose hook is in place of the site. */
enum { MARKERS_HOOK = 0 };

/* In place of such a hook: a futex call that stood inline in an OpenMP runtime. */
enum { MARKERS_FUTEX = 0xffff };

/* All that the runtime needs to know of a marker, in a word that its trampoline pushes. */
static inline uint32_t markers_code(uint32_t site, uint32_t region, uint32_t kind) {
    return site << 16 | region << 2 | kind;
}

/* Trampolines call this, which saves the registers and calls markers_hit. */
void markers_entry(void);
void markers_hit(uint32_t code, uintptr_t *sp);

void markers_pass_gate(struct thread *self, struct gate *gate, uint32_t limit);
void markers_leave_gate(struct thread *self, struct gate *gate);

/* From inside the runtime. These two pass the region's gate, and return whether that was slow. */

static inline bool markers_open(struct thread *self, uint32_t region, uint32_t site) {
    const struct region *settings = &engine.regions[region];
    const struct region_frame *outer = self->stack.top;
    vtime_t age_ns = thread_age_ns(self);
    enum region_entry entry =
        region_begin(&self->stack, settings, thread_totals(self, region), site);
    if (self->stack.top != outer) {
        self->stack.top->began_ns = age_ns;
    }
    if (entry == REGION_AT_GATE) {
        markers_pass_gate(self, &tree->gates[settings->effects.gate], settings->effects.limit);
    } else if (entry == REGION_TOO_DEEP) {
        engine_fault(FAULT_NESTING);
    }
    return entry == REGION_AT_GATE;
}

static inline void markers_note_latency(struct thread *self, const struct region_frame *frame) {
    struct thread_sums *sums = self->sums;
    if (sums->latency_count < THREAD_LATENCIES) {
        sums->latencies[sums->latency_count++] = (struct latency_note){
            .region = (uint16_t)(frame->totals - sums->totals),
            .bucket = (uint16_t)latency_bucket(thread_age_ns(self) - frame->began_ns)};
    }
    /* In time for the next event to make room, though this one may close every open region. */
    if (sums->latency_count >= THREAD_LATENCIES - REGION_MAX_DEPTH) {
        self->visit_at = 0;
    }
}

static inline bool markers_close(struct thread *self, struct region_frame *frame) {
    if (frame->site != SITE_INHERITED) {
        markers_note_latency(self, frame);
    }
    uint32_t gate = frame->gate;
    region_close(&self->stack, frame);
    if (gate) {
        markers_leave_gate(self, &tree->gates[gate - 1]);
    }
    return gate;
}

static inline void markers_leave(struct thread *self, bool slow) {
    if (slow) {
        engine_leave(self);
    } else {
        engine_leave_quickly(self, engine.overheads.marker_ns);
    }
}

/* Goes through markers_entry as a trampoline would, and at the same cost. */
void markers_rehearse(uint32_t code);

/* From inside the runtime, as a thread ends: reports its open regions as unbalanced, and closes
 * them. */
void markers_close_all(struct thread *self);

#endif
