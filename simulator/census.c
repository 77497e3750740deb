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
    APART struct region_stack stack;
    struct region_totals
        *totals;     /* by region, and last for none; `progress` is what it passed within each */
    uint32_t within; /* the regions of code that are open on that */
    struct census_call *calls;
    size_t depth;
    size_t room;
    bool is_scout; /* a copy that goes ahead, and counts for nothing */
};

/* Whose the counts since the last crossing are. */
struct census_core {
    APART struct counts booked;
    struct census_thread *thread;
    uint32_t function;
    uint32_t zone;
    uint64_t jolt_at;
    uint64_t dice;
};

/* What one lane has booked, until the end adds them all up. */
struct census_ledger {
    APART struct counts *functions;
    size_t function_count;
    struct census_region *regions; /* as a thread's totals; null until it is used */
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

static struct counts *function_at(struct counts **functions, size_t *count, size_t index) {
    while (*count <= index) {
        (void)APPEND(*functions, *count);
    }
    return &(*functions)[index];
}

static void book(struct census *census, const struct tcore *core) {
    struct census_core *owner = &census->cores[core->id];
    if (owner->thread) {
        const struct region_stack *stack = &owner->thread->stack;
        const struct region_totals *totals = owner->thread->totals;
        struct census_ledger *ledger = &census->ledgers[core->lane];
        if (!ledger->regions) {
            ledger->regions = apart_allocate(census->region_count + 1, sizeof *ledger->regions);
        }
        counts_add(function_at(&ledger->functions, &ledger->function_count, owner->function),
                   &owner->booked, &core->counts);
        counts_add(&ledger->regions[stack->top->totals - totals].own, &owner->booked,
                   &core->counts);
        for (const struct region_frame *frame = stack->top; frame > stack->frames; frame--) {
            counts_add(&ledger->regions[frame->totals - totals].all, &owner->booked, &core->counts);
        }
    }
    owner->booked = core->counts;
}

static void pass(struct census *census, struct census_thread *thread, size_t index, bool enters) {
    struct region_totals *totals = &thread->totals[index];
    struct region_frame *frame = region_find(&thread->stack, totals);
    struct region_totals before = *totals;
    if (enters) {
        region_begin(&thread->stack, &census->regions[index].region, totals, 0);
    } else if (frame && frame->recursion) {
        frame->recursion--;
    } else if (frame) {
        region_close(&thread->stack, frame);
    }
    if (thread->is_scout) {
        *totals = before;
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
        for (const struct region_frame *frame = thread->stack.top; frame >= thread->stack.frames;
             frame--) {
            frame->totals->progress++;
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
    scout->totals = own->totals;
    scout->within = own->within;
    scout->is_scout = true;
}

static void share(struct observer *observer, const struct tcore *core,
                  struct shared_access access) {
    struct census *census = (struct census *)observer;
    latch_close(&census->sharing_latch);
    sharing_note(&census->sharing, census->memory, census->line_size, core, access);
    latch_open(&census->sharing_latch);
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

static struct census_region *region_at(struct census *census, size_t index) {
    return index < census->region_count ? &census->regions[index] : &census->outside;
}

/* Moves everything from the lanes and the threads into the census. */
static void add_up(struct census *census) {
    static const struct counts none;
    for (struct census_ledger *ledger = census->ledgers; ledger < census->ledgers + POST_MOST_LANES;
         ledger++) {
        for (size_t index = 0; index < ledger->function_count; index++) {
            counts_add(function_at(&census->functions, &census->function_count, index), &none,
                       &ledger->functions[index]);
        }
        for (size_t index = 0; ledger->regions && index <= census->region_count; index++) {
            counts_add(&region_at(census, index)->all, &none, &ledger->regions[index].all);
            counts_add(&region_at(census, index)->own, &none, &ledger->regions[index].own);
        }
        free(ledger->functions);
        free(ledger->regions);
        *ledger = (struct census_ledger){0};
    }
    for (size_t thread = 0; thread < census->thread_count; thread++) {
        for (size_t index = 0; index <= census->region_count; index++) {
            struct region_totals *own = &census->threads[thread].totals[index];
            struct region_totals *sum = &region_at(census, index)->totals;
            sum->entries += own->entries;
            sum->warped_entries += own->warped_entries;
            region_at(census, index)->units += own->progress;
            *own = (struct region_totals){0};
        }
    }
}

static void account(struct observer *observer, const struct timing *timing, bool begins) {
    struct census *census = (struct census *)observer;
    for (unsigned core = 0; core < timing->machine.cores; core++) {
        book(census, &timing->cores[core]);
    }
    add_up(census);
    if (begins) {
        for (size_t index = 0; index < census->region_count; index++) {
            clear(&census->regions[index]);
        }
        for (size_t index = 0; index < census->function_count; index++) {
            census->functions[index] = (struct counts){0};
        }
        clear(&census->outside);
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
    census->ledgers = apart_allocate(POST_MOST_LANES, sizeof *census->ledgers);
    census->cores = apart_allocate(machine->cores, sizeof *census->cores);
    census->threads = apart_allocate(image->thread_count, sizeof *census->threads);
    census->scouts = apart_allocate(image->thread_count, sizeof *census->scouts);
    census->thread_count = image->thread_count;
    for (unsigned core = 0; core < machine->cores; core++) {
        census->cores[core].dice = region_mix(~seed - core);
    }
    for (size_t index = 0; index < image->thread_count; index++) {
        struct region_totals *totals = census->threads[index].totals =
            apart_allocate(census->region_count + 1, sizeof *totals);
        region_stack_init(&census->threads[index].stack, 0, region_mix(seed + index),
                          &totals[census->region_count], RATIO_ONE);
        census->threads[index].stack.top->is_private = census->all_private;
    }
}

void census_free(struct census *census) {
    for (size_t index = 0; index < census->thread_count; index++) {
        free(census->threads[index].totals);
        free(census->threads[index].calls);
        free(census->scouts[index].calls);
    }
    void *owned[] = {census->regions, census->zones,     census->cores,  census->threads,
                     census->scouts,  census->functions, census->ledgers};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    map_free(&census->zone_numbers);
    sharing_free(&census->sharing);
}

void census_start_in_region(struct census *census, size_t thread, size_t region, uint32_t depth) {
    struct census_thread *own = &census->threads[thread];
    pass(census, own, region, true);
    struct region_frame *frame = region_find(&own->stack, &own->totals[region]);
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
