#include "runtime/aims.h"

#include "runtime/labels.h"

enum { SHARED_KIND_BITS = 10 };

/* The latest mean of any thread for a kind of stretch, plus one. */
static _Atomic ratio_t shared_means[1 << SHARED_KIND_BITS];

/* Takes the first aim out of a set; null if it is empty. */
static const struct aim *next_aim(uint64_t *set) {
    const struct aim *aim = *set ? &engine.aims[__builtin_ctzll(*set)] : NULL;
    *set &= *set - 1;
    return aim;
}

/* This image's. Only `variables` changes after start-up, and then only grows. */
static struct aims settled;

/* False if later questions have overwritten the reply. */
static bool is_current(const struct aims *reply, uint32_t question) {
    atomic_thread_fence(memory_order_acquire);
    return question && reply->question == question;
}

void aims_learn_variables(uint32_t question) {
    const struct aims *reply = &engine.session->replies[question % AIMS_REPLIES];
    uint32_t count = reply->variable_count;
    if (is_current(reply, question) && count > settled.variable_count && count <= AIMS_MOST_SPANS) {
        __builtin_memcpy(settled.variables, reply->variables, count * sizeof *reply->variables);
        settled.variable_count = is_current(reply, question) ? count : 0;
    }
}

uint64_t aims_of_variable(const void *lock) {
    uint64_t found = 0;
    for (uint32_t index = 0; index < settled.variable_count && index < AIMS_MOST_SPANS; index++) {
        const struct aim_span *span = &settled.variables[index];
        if ((uintptr_t)lock - span->from < span->to - span->from) {
            found |= UINT64_C(1) << span->aim % AIMS_MOST;
        }
    }
    return found;
}

const struct aims *aims_load(void) {
    const struct aims *aims = &settled;
    for (bool done = !engine.config.listens; !done;) {
        uint32_t question =
            stream_ask(NULL, STREAM_IMAGE,
                       (uint64_t)((char *)&engine_self - (char *)__builtin_thread_pointer()), NULL)
                .question;
        const struct aims *reply = &engine.session->replies[question % AIMS_REPLIES];
        if (!question || !engine.session->aims.count) {
            settled.count = settled.hook_count = settled.variable_count = 0;
            break;
        }
        __builtin_memcpy(&settled, reply, sizeof settled);
        done = is_current(reply, question);
    }
    for (uint32_t index = 0; index < aims->count && index < AIMS_MOST; index++) {
        struct aim *aim = &engine.aims[index];
        *aim = aims->items[index];
        aim->region %= SESSION_MAX_REGIONS;
        aim->under %= AIMS_MOST + 1;
        engine.aimed[aim->kind % AIM_KINDS] |= UINT64_C(1) << index;
    }
    return aims;
}

void aims_begin_stretch(struct thread *self) {
    uint32_t site = thread_site(self);
    struct sampled_kind *kind = &self->kinds[site % THREAD_KINDS];
    if (kind->name != site || !kind->verdicts) {
        ratio_t shared = shared_means[site % (1 << SHARED_KIND_BITS)];
        *kind = (struct sampled_kind){.mean = shared ? shared - 1 : RATIO_ONE, .name = site};
    }
    sampled_begin(&self->stack.sampled, kind);
}

void aims_share_mean(const struct thread *self) {
    const struct sampled_kind *kind = self->stack.sampled.kind;
    shared_means[kind->name % (1 << SHARED_KIND_BITS)] = kind->mean + 1;
}

ratio_t aims_judge(struct thread *self, const struct registers *registers, vtime_t weight_ns) {
    uint64_t found = stream_ask(self, STREAM_CODE, 0, registers).aims & engine.aimed[AIM_SAMPLED];
    const struct region_frame *frame = self->stack.top;
    ratio_t verdict = RATIO_ONE;
    ratio_t coherence = frame->coherence_scale;
    ratio_t private_chance = 0;
    struct region_totals *owner = frame->totals;
    uint64_t left = found;
    for (const struct aim *aim; (aim = next_aim(&left));) {
        const struct region *region = &engine.regions[aim->region];
        verdict = ratio_times(verdict, effects_mean_scale(&region->effects));
        coherence = region->coherence_scale;
        if (region->effects.locality_chance > private_chance) {
            private_chance = region->effects.locality_chance;
        }
        owner = thread_totals(self, aim->region);
    }
    if (found && !frame->is_private) {
        /* The frame's coherence cost gives way to that of the target. */
        coherence = ratio_times(coherence, RATIO_ONE - private_chance) + private_chance;
        verdict =
            ratio_times(verdict, ratio_of((int64_t)coherence, (int64_t)frame->coherence_scale));
    }
    frame->totals->host_ns -= weight_ns;
    owner->host_ns += weight_ns;
    for (const struct aim *aim; (aim = next_aim(&found));) {
        struct region_totals *totals = thread_totals(self, aim->region);
        totals->samples++;
        totals->busy_ns += vtime_scale(vtime_scale(weight_ns, frame->scale), verdict);
    }
    return verdict;
}

vtime_t aims_open_lock(struct thread *self, const struct lock_record *record, const void *lock) {
    uint64_t found = labels_aims(record, lock);
    if (!found || self->lock_aim_count == THREAD_MAX_HELD) {
        return 0;
    }
    vtime_t before = self->stack.clock;
    self->lock_aims[self->lock_aim_count++] = (struct lock_aims){lock, found};
    for (const struct aim *aim; (aim = next_aim(&found));) {
        struct region_totals *totals = thread_totals(self, aim->region);
        if (region_begin(&self->stack, &engine.regions[aim->region], totals, SITE_LOCK) ==
            REGION_TOO_DEEP) {
            engine_fault(FAULT_NESTING);
        } else if (self->stack.top->totals == totals) {
            self->stack.top->gate = 0; /* the lock is its own gate */
        }
    }
    vtime_t fixed_ns = self->stack.clock - before;
    region_add_busy(&self->stack, -fixed_ns);
    return fixed_ns;
}

void aims_close_lock(struct thread *self, const void *lock) {
    uint32_t index = self->lock_aim_count;
    while (index > 0 && self->lock_aims[index - 1].lock != lock) {
        index--;
    }
    if (index == 0) {
        return;
    }
    uint64_t found = self->lock_aims[index - 1].aims;
    self->lock_aims[index - 1] = self->lock_aims[--self->lock_aim_count];
    for (const struct aim *aim; (aim = next_aim(&found));) {
        struct region_frame *frame = region_find(&self->stack, &self->totals[aim->region]);
        if (frame && frame->recursion) {
            frame->recursion--;
        } else if (frame) {
            region_close(&self->stack, frame);
        }
    }
}

uint64_t aims_of_wait(struct thread *self) {
    struct registers here;
    stream_registers_here(&here);
    return stream_ask(self, STREAM_IO, 0, &here).aims & engine.aimed[AIM_IO];
}

vtime_t aims_shorten(struct thread *self, uint64_t aims, vtime_t waited_ns) {
    uint64_t left = aims;
    for (const struct aim *aim; (aim = next_aim(&left));) {
        struct region_totals *totals = thread_totals(self, aim->region);
        waited_ns = region_warp_wait(&self->stack, &engine.regions[aim->region], totals, waited_ns);
    }
    for (const struct aim *aim; (aim = next_aim(&aims));) {
        self->totals[aim->region].waited_ns += waited_ns;
    }
    return waited_ns;
}
