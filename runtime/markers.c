#include "runtime/markers.h"

#include "runtime/futexes.h"
#include "runtime/hooks.h"
#include "runtime/park.h"
#include "runtime/tally.h"

/* In markers_entry.S: calls a function that may use the vector registers. */
void markers_call_preserving(struct thread *(*function)(void));

static void report_unbalanced(uint32_t site) {
    if (site < SESSION_MAX_SITES) {
        atomic_fetch_add_explicit(&engine.session->sites[site].unbalanced, 1, memory_order_relaxed);
    }
}

struct vigil {
    struct gate *gate;
    uint64_t traffic;
    int64_t since;
};

static bool out_of_patience(const void *object) {
    const struct vigil *vigil = object;
    return atomic_load(&vigil->gate->traffic) != vigil->traffic ||
           engine_real_ns() - vigil->since > gate_patience_ns(vigil->gate);
}

/* With the latch. Returns whether the thread is inside. */
static bool wait_at_gate(struct thread *self, struct gate *gate) {
    struct vigil vigil = {gate, atomic_load(&gate->traffic), engine_real_ns()};
    struct park park = {
        .wait = {.kind = WAIT_GATE, .key = (uintptr_t)gate, .deadline = VTIME_NEVER},
        .has_cause = out_of_patience,
        .object = &vigil};
    if (park_wait(self, &park) != PARK_BROKEN) {
        if (atomic_load(&gate->traffic) != vigil.traffic || !out_of_patience(&vigil)) {
            return false;
        }
        atomic_fetch_add(&gate->timeouts, 1);
        tree->schedule.breaks++;
    }
    gate_force(gate);
    return true;
}

void markers_pass_gate(struct thread *self, struct gate *gate, uint32_t limit) {
    if (!engine.config.strict) {
        int64_t end = engine.spins ? engine_real_ns() + 2 * engine.config.costs.switch_ns : 0;
        do {
            if (gate_try_enter(gate, limit)) {
                return;
            }
            sys_relax();
        } while (engine_real_ns() < end);
    }
    engine_lock(self);
    if (engine.config.strict) {
        engine_take_turn(self);
    }
    for (bool inside = false; !inside;) {
        park_prepare(self, (uintptr_t)gate);
        inside = gate_try_enter(gate, limit) || wait_at_gate(self, gate);
        park_finish(self, (uintptr_t)gate);
    }
    engine_unlock(self);
}

void markers_leave_gate(struct thread *self, struct gate *gate) {
    gate_leave(gate);
    if (queues_maybe_waiting(&tree->schedule.queues, (uintptr_t)gate)) {
        engine_lock(self);
        engine_wake(self, (uintptr_t)gate, 0, 1);
        engine_unlock(self);
    }
    if (self->overdue) {
        self->visit_at = 0;
    }
}

/* A marked region may end inside a function or a critical section that it began outside of. */
static void close_markers_above(struct thread *self, const struct region_frame *outer) {
    for (struct region_frame *frame = self->stack.top; frame > outer; frame--) {
        if (frame->site < SITE_HOOK) {
            report_unbalanced(frame->site);
            markers_close(self, frame);
        }
    }
}

void markers_close_all(struct thread *self) {
    close_markers_above(self, self->stack.frames);
    while (self->stack.top > self->stack.frames) {
        markers_close(self, self->stack.top);
    }
}

/* Returns whether it took a slow path. */
static bool end(struct thread *self, uint32_t region, uint32_t site) {
    struct region_frame *frame = region_find(&self->stack, &self->totals[region]);
    if (!frame) {
        report_unbalanced(site);
        return true;
    }
    if (frame->recursion) {
        frame->recursion--;
        return false;
    }
    bool unbalanced = frame != self->stack.top;
    if (unbalanced) {
        close_markers_above(self, frame);
    }
    return markers_close(self, frame) || unbalanced;
}

/* What lies below the program's stack pointer, as markers_entry and a trampoline leave it. */
struct saved_registers {
    long r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax, rbp, return_address, code;
    char red_zone[SNAPSHOT_RED_ZONE];
};

static void make_system_call(struct saved_registers *saved) {
    const long a[] = {saved->rdi, saved->rsi, saved->rdx, saved->r10, saved->r8, saved->r9};
    saved->rax = saved->rax == SYS_futex && engine_self
                     ? futexes_call(a, true)
                     : sys_call6(saved->rax, a[0], a[1], a[2], a[3], a[4], a[5]);
}

void markers_hit(uint32_t code, uintptr_t *sp) {
    if ((code & 3) == MARKERS_HOOK && code >> 16 != MARKERS_FUTEX) {
        hooks_begin_patched(code >> 16, sp);
        return;
    }
    if (__builtin_expect(!engine_self, 0)) {
        markers_call_preserving(engine_adopt);
    }
    if ((code & 3) == MARKERS_HOOK) {
        make_system_call((struct saved_registers *)sp - 1);
        return;
    }
    struct thread *self = engine_self ? engine_claim() : NULL;
    if (!self) {
        return;
    }
    enum marker_kind kind = code & 3;
    uint32_t region = (code & 0xffff) >> 2;
    uint32_t site = code >> 16;
    if (engine.regions[region].effects.ordering_chance) {
        /* A gate is not timed, so the program's work must not spill into it. */
        sys_drain();
    }
    engine_catch_up(self);
    bool slow = false;
    vtime_t *last = &self->marked_at[kind == MARKER_PROGRESS];
    if (kind == MARKER_BEGIN) {
        slow = markers_open(self, region, site);
    } else if (kind == MARKER_END) {
        slow = end(self, region, site);
    } else {
        thread_totals(self, region)->progress++;
    }
    /* A signal may end the process at any moment. What is lost then must not stand for much time.
     */
    if (kind != MARKER_BEGIN && __builtin_expect(self->stack.clock - *last > ENGINE_VISIT_NS, 0) &&
        site != SITE_REHEARSAL) {
        *last = self->stack.clock;
        engine_latch();
        tally_flush(self);
        engine_unlatch();
        slow = true;
    }
    markers_leave(self, slow);
}
