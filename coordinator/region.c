#include "coordinator/region.h"

void region_stack_init(struct region_stack *stack, vtime_t clock, uint64_t seed,
                       struct region_totals *outside, ratio_t outside_scale) {
    stack->clock = clock;
    stack->busy_ns = stack->waited_ns = 0;
    stack->random = seed;
    stack->top = stack->frames;
    stack->sampled = (struct sampled){0};
    *stack->top = (struct region_frame){.scale = outside_scale,
                                        .warp_scale = RATIO_ONE,
                                        .coherence_scale = outside_scale,
                                        .totals = outside};
}

uint64_t region_mix(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* SplitMix64; the result is uniform in [0, RATIO_ONE). */
static ratio_t draw(struct region_stack *stack) {
    return region_mix(stack->random += UINT64_C(0x9e3779b97f4a7c15)) >> 32;
}

static bool holds_gate(const struct region_stack *stack, uint32_t gate) {
    for (const struct region_frame *frame = stack->top; frame > stack->frames; frame--) {
        if (frame->gate == gate) {
            return true;
        }
    }
    return false;
}

static void apply_effects(struct region_stack *stack, const struct effects *effects) {
    struct region_frame *frame = stack->top;
    /* Certain effects need no draw, and a hooked function cannot afford one. */
    bool certain =
        ((effects->temporal_chance | effects->ordering_chance | effects->locality_chance) &
         (RATIO_ONE - 1)) == 0;
    ratio_t drawn = certain ? 0 : draw(stack);
    bool temporal = drawn < effects->temporal_chance;
    bool ordering = drawn < effects->ordering_chance;
    bool locality = drawn < effects->locality_chance;
    frame->totals->warped_entries += temporal || ordering || locality;
    if (temporal) {
        if (effects->fixed_ns) {
            region_add_busy(stack, vtime_scale(effects->fixed_ns, frame[-1].warp_scale));
        }
        frame->own_scale = effects->cost_scale;
    }
    if (ordering) {
        /* Regions on one resource may nest, and a thread must not wait for itself. */
        frame->gate = holds_gate(stack, effects->gate + 1) ? 0 : effects->gate + 1;
        frame->own_limit = effects->limit;
    }
    frame->own_private = locality;
    frame->own_hit_level = locality ? (uint8_t)effects->hit_level : 0;
}

static inline void inherit(struct region_frame *frame) {
    const struct region_frame *outer = frame - 1;
    frame->warp_scale = ratio_times(outer->warp_scale, frame->own_scale);
    bool tighter = frame->own_limit && (!outer->limit || frame->own_limit < outer->limit);
    frame->limit = tighter ? frame->own_limit : outer->limit;
    frame->is_private = outer->is_private || frame->own_private;
    bool nearer =
        frame->own_hit_level && (!outer->hit_level || frame->own_hit_level < outer->hit_level);
    frame->hit_level = nearer ? frame->own_hit_level : outer->hit_level;
    frame->scale =
        ratio_times(frame->warp_scale, frame->is_private ? RATIO_ONE : frame->coherence_scale);
}

enum region_entry region_begin(struct region_stack *stack, const struct region *region,
                               struct region_totals *totals, uint32_t site) {
    totals->entries++;
    struct region_frame *open = region_find(stack, totals);
    if (open) {
        open->recursion++;
        return REGION_ENTERED;
    }
    if (stack->top == &stack->frames[REGION_MAX_DEPTH]) {
        return REGION_TOO_DEEP;
    }
    struct region_frame *frame = ++stack->top;
    frame->own_scale = RATIO_ONE;
    frame->coherence_scale = region->coherence_scale;
    frame->totals = totals;
    frame->busy_at_entry = stack->busy_ns;
    frame->waited_at_entry = stack->waited_ns;
    frame->site = site;
    frame->recursion = frame->gate = frame->own_limit = 0;
    frame->own_private = false;
    frame->own_hit_level = 0;

    const struct effects *effects = &region->effects;
    if (effects_any(effects)) {
        apply_effects(stack, effects);
    }
    inherit(frame);
    return frame->gate ? REGION_AT_GATE : REGION_ENTERED;
}

void region_close_inner(struct region_stack *stack, struct region_frame *frame) {
    for (; frame < stack->top; frame++) {
        frame[0] = frame[1];
        inherit(frame);
    }
    stack->top--;
}

vtime_t region_warp_wait(struct region_stack *stack, const struct region *region,
                         struct region_totals *totals, vtime_t waited_ns) {
    const struct effects *effects = &region->effects;
    totals->entries++;
    if (draw(stack) >= effects->temporal_chance) {
        return waited_ns;
    }
    totals->warped_entries++;
    return effects_warp_span(effects, waited_ns);
}
