#include "simulator/census.h"

#include <stdlib.h>
#include <string.h>

/* The array never moves, as it is read while helpers translate. Each block adds at most two. */
enum { MOST_ZONES = 2 * TRACE_MOST_BLOCKS };

/* A call that has not returned, and what it and its callers are in. */
struct census_call {
    uint64_t slot;
    uint32_t within;
    uint32_t callers;
};

struct census_thread {
    struct region_stack stack;
    uint32_t within; /* the regions of code that are open on that */
    struct census_call *calls;
    size_t depth;
    size_t room;
    bool is_scout; /* a copy that goes ahead, and counts for nothing */
};

/* Whose the counts since the last crossing are. */
struct census_core {
    struct counts booked;
    struct census_thread *thread;
    uint32_t function;
    uint32_t zone;
    uint64_t jolt_at;
    uint64_t dice;
};

static uint32_t zone_of(struct observer *observer, uint64_t pc) {
    struct census *census = (struct census *)observer;
    struct zone zone = census->survey(census->context, pc);
    uint64_t key = map_combine(map_combine(zone.function, (uint64_t)zone.within << 32 | zone.named),
                               map_combine(zone.callers, zone.marker_kind ? pc : 0));
    uint32_t *number = map_at(&census->zone_numbers, key);
    if (!*number && census->zone_count + 1 < MOST_ZONES) {
        *number = ++census->zone_count;
        census->zones[*number] = zone;
    }
    return *number;
}

static struct census_region *region_of(const struct region_frame *frame) {
    return (struct census_region *)frame->totals;
}

static void book(struct census *census, const struct tcore *core) {
    struct census_core *owner = &census->cores[core->id];
    if (owner->thread) {
        const struct region_stack *stack = &owner->thread->stack;
        while (census->function_count <= owner->function) {
            (void)APPEND(census->functions, census->function_count);
        }
        counts_add(&census->functions[owner->function], &owner->booked, &core->counts);
        counts_add(&region_of(stack->top)->own, &owner->booked, &core->counts);
        for (const struct region_frame *frame = stack->top; frame > stack->frames; frame--) {
            counts_add(&region_of(frame)->all, &owner->booked, &core->counts);
        }
    }
    owner->booked = core->counts;
}

static void pass(struct census *census, struct census_thread *thread, size_t index, bool enters) {
    struct census_region *region = &census->regions[index];
    struct region_frame *frame = region_find(&thread->stack, &region->totals);
    struct region_totals before = region->totals;
    if (enters) {
        region_begin(&thread->stack, &region->region, &region->totals, 0);
    } else if (frame && frame->recursion) {
        frame->recursion--;
    } else if (frame) {
        region_close(&thread->stack, frame);
    }
    if (thread->is_scout) {
        region->totals = before;
    }
}

static struct census_call standing(const struct census_thread *thread, const struct zone *zone) {
    struct census_call caller =
        thread->depth ? thread->calls[thread->depth - 1] : (struct census_call){0};
    return (struct census_call){.within =
                                    caller.within | zone->within | (zone->named & caller.callers),
                                .callers = caller.callers | zone->callers};
}

static void move_to(struct census *census, struct census_thread *thread, uint32_t within) {
    for (uint32_t changed = within ^ thread->within; changed; changed &= changed - 1) {
        unsigned index = (unsigned)__builtin_ctz(changed);
        pass(census, thread, index, within >> index & 1);
    }
    thread->within = within;
}

static struct crossing enter_zone(struct census *census, struct census_thread *thread,
                                  const struct zone *zone) {
    vtime_t before = thread->stack.clock;
    move_to(census, thread, standing(thread, zone).within);
    if (zone->marker_kind == MARKER_BEGIN || zone->marker_kind == MARKER_END) {
        pass(census, thread, zone->marker_region, zone->marker_kind == MARKER_BEGIN);
    }
    const struct region_frame *top = thread->stack.top;
    return (struct crossing){{top->warp_scale, top->limit != 0, top->is_private, top->hit_level},
                             top->warp_scale != RATIO_ONE || top->limit || top->is_private,
                             (uint64_t)(thread->stack.clock - before)};
}

/* Threads that retry can fall into a step in which some never win. A real machine is never so
 * regular for long. By time, so that every variant pays the same share of it, which is 0.4%. */
static uint64_t jolt(struct census_core *own, uint64_t cycle) {
    enum { MOST_CYCLES = 64, MOST_APART = 1 << 14 };
    if (cycle < own->jolt_at) {
        return 0;
    }
    uint64_t drawn = region_mix(++own->dice);
    own->jolt_at = cycle + drawn / MOST_CYCLES % MOST_APART;
    return drawn % MOST_CYCLES;
}

static void cross(struct observer *observer, struct tcore *core) {
    struct census *census = (struct census *)observer;
    struct census_thread *thread = &census->threads[core->thread];
    const struct zone *zone = &census->zones[core->zone];
    book(census, core);
    census->cores[core->id].thread = thread;
    census->cores[core->id].function = zone->function;
    census->cores[core->id].zone = core->zone;
    if (zone->marker_kind == MARKER_PROGRESS) {
        census->units++;
        for (const struct region_frame *frame = thread->stack.top; frame > thread->stack.frames;
             frame--) {
            region_of(frame)->units++;
        }
    }
    struct crossing crossing = enter_zone(census, thread, zone);
    if (census->jolts && !crossing.warped) {
        crossing.delay += jolt(&census->cores[core->id], core->next);
    }
    timing_cross(core, crossing);
}

static void push_call(struct census_thread *thread, const struct zone *zone, uint64_t slot) {
    struct census_call call = standing(thread, zone);
    if (thread->depth == thread->room) {
        (void)APPEND(thread->calls, thread->room);
    }
    call.slot = slot;
    thread->calls[thread->depth++] = call;
}

/* Going by the stack's addresses also drops the calls that an exception or a longjmp has left. */
static void follow_call(struct census_thread *thread, const struct zone *zone, uint64_t slot,
                        bool returns) {
    while (thread->depth && thread->calls[thread->depth - 1].slot <= slot) {
        thread->depth--;
    }
    if (!returns) {
        push_call(thread, zone, slot);
    }
}

static void call(struct observer *observer, struct tcore *core, uint64_t slot, bool returns) {
    struct census *census = (struct census *)observer;
    follow_call(&census->threads[core->thread], &census->zones[census->cores[core->id].zone], slot,
                returns);
    core->zone = UINT32_MAX;
}

static struct crossing foresee_cross(struct observer *observer, unsigned thread, uint32_t zone) {
    struct census *census = (struct census *)observer;
    return enter_zone(census, &census->scouts[thread], &census->zones[zone]);
}

static void foresee_call(struct observer *observer, unsigned thread, uint32_t zone, uint64_t slot,
                         bool returns) {
    struct census *census = (struct census *)observer;
    follow_call(&census->scouts[thread], &census->zones[zone], slot, returns);
}

static void retract(struct observer *observer, unsigned thread) {
    struct census *census = (struct census *)observer;
    const struct census_thread *own = &census->threads[thread];
    struct census_thread *scout = &census->scouts[thread];
    size_t open = (size_t)(own->stack.top - own->stack.frames);
    memcpy(&scout->stack, &own->stack,
           offsetof(struct region_stack, frames) + (open + 1) * sizeof(struct region_frame));
    scout->stack.top = scout->stack.frames + open;
    while (scout->room < own->depth) {
        (void)APPEND(scout->calls, scout->room);
    }
    for (scout->depth = 0; scout->depth < own->depth; scout->depth++) {
        scout->calls[scout->depth] = own->calls[scout->depth];
    }
    scout->within = own->within;
    scout->is_scout = true;
}

static void share(struct observer *observer, const struct tcore *core,
                  struct shared_access access) {
    struct census *census = (struct census *)observer;
    sharing_note(&census->sharing, census->memory, census->line_size, core, access);
    /* One that spins for a lock never leaves its zone, and needs the jolt most. This has it cross
     * at its next block. */
    const struct census_core *own = &census->cores[core->id];
    if (census->jolts && core->next >= own->jolt_at) {
        ((struct tcore *)core)->zone = UINT32_MAX;
    }
}

static void clear(struct census_region *region) {
    *region = (struct census_region){.region = region->region};
}

static void account(struct observer *observer, const struct timing *timing, bool begins) {
    struct census *census = (struct census *)observer;
    for (unsigned core = 0; core < timing->machine.cores; core++) {
        book(census, &timing->cores[core]);
    }
    if (begins) {
        for (size_t index = 0; index < census->region_count; index++) {
            clear(&census->regions[index]);
        }
        for (size_t index = 0; index < census->function_count; index++) {
            census->functions[index] = (struct counts){0};
        }
        clear(&census->outside);
        census->units = 0;
        sharing_restart(&census->sharing);
    }
}

void census_init(struct census *census, const struct image *image, const struct machine *machine,
                 bool follows_calls, uint64_t seed) {
    census->observer = (struct observer){zone_of,      cross,   follows_calls ? call : NULL,
                                         share,        account, foresee_cross,
                                         foresee_call, retract};
    census->memory = image->memory;
    census->line_size = machine->line_size;
    census->regions = must_allocate(census->region_count, sizeof *census->regions);
    census->zones = must_allocate(MOST_ZONES, sizeof *census->zones);
    census->cores = must_allocate(machine->cores, sizeof *census->cores);
    census->threads = must_allocate(image->thread_count, sizeof *census->threads);
    census->scouts = must_allocate(image->thread_count, sizeof *census->scouts);
    census->thread_count = image->thread_count;
    for (unsigned core = 0; core < machine->cores; core++) {
        census->cores[core].dice = region_mix(~seed - core);
    }
    for (size_t index = 0; index < image->thread_count; index++) {
        region_stack_init(&census->threads[index].stack, 0, region_mix(seed + index),
                          &census->outside.totals, RATIO_ONE);
        census->threads[index].stack.top->is_private = census->all_private;
    }
}

void census_free(struct census *census) {
    for (size_t index = 0; index < census->thread_count; index++) {
        free(census->threads[index].calls);
        free(census->scouts[index].calls);
    }
    void *owned[] = {census->regions, census->zones,  census->cores,
                     census->threads, census->scouts, census->functions};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    map_free(&census->zone_numbers);
    sharing_free(&census->sharing);
}

void census_start_in_region(struct census *census, size_t thread, size_t region, uint32_t depth) {
    struct census_thread *own = &census->threads[thread];
    pass(census, own, region, true);
    struct region_frame *frame = region_find(&own->stack, &census->regions[region].totals);
    if (frame) {
        frame->recursion = depth - 1;
    }
}

void census_start_in_call(struct census *census, size_t thread, uint64_t pc, uint64_t slot) {
    struct census_thread *own = &census->threads[thread];
    struct zone zone = census->survey(census->context, pc);
    move_to(census, own, standing(own, &zone).within);
    if (slot) {
        push_call(own, &zone, slot);
    }
}
