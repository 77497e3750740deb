/* Deals the samples into cells. */
#include "common/map.h"
#include "tools/analysis/draft.h"

#include <stdlib.h>

enum {
    OWN_SAMPLES = 3,     /* a step with this many is a cell by itself */
    WINDOW_SAMPLES = 64, /* a run of short steps ends at this many */
    FEW_SAMPLES = 8,     /* a run with fewer joins the one before, or those of other threads */
};

struct draft_cell {
    uint32_t kind;
    uint32_t samples;
    uint32_t thread;
    uint32_t fallback; /* zero for a step's own */
    double length_ns;
    double weight_ns;
};

struct dealer {
    struct draft *draft;
    struct draft_cell *cells;
    size_t count;
    struct map windows; /* the open one of each kind */
    struct map commons; /* the one for all threads */
};

static uint32_t new_cell(struct dealer *dealer, uint32_t thread, uint32_t fallback) {
    *APPEND(dealer->cells, dealer->count) =
        (struct draft_cell){.thread = thread, .fallback = fallback};
    return (uint32_t)dealer->count - 1;
}

static uint32_t cell_for(struct dealer *dealer, uint32_t thread, uint64_t kind, uint32_t samples,
                         vtime_t length_ns) {
    uint32_t *common = map_at(&dealer->commons, kind);
    if (!*common) {
        *common = new_cell(dealer, 0, 0);
        dealer->cells[*common].kind = (uint32_t)dealer->commons.count;
    }
    uint32_t own = samples >= OWN_SAMPLES ? new_cell(dealer, thread, 0) : 0;
    uint32_t *cell = own ? &own : map_at(&dealer->windows, kind);
    if (dealer->cells[*cell].thread != thread) {
        *cell = new_cell(dealer, thread, *common);
    } else if (dealer->cells[*cell].samples >= WINDOW_SAMPLES) {
        *cell = new_cell(dealer, thread, *cell);
    }
    dealer->cells[*cell].kind = dealer->cells[*common].kind;
    dealer->cells[*cell].samples += samples;
    dealer->cells[*cell].length_ns += (double)length_ns;
    return *cell;
}

static uint64_t kind_of_step(const struct script *script, const struct step *step) {
    bool locks = step->type == STEP_FOLLOW || step->type == STEP_TAKE || step->type == STEP_GIVE;
    uint32_t detail = locks                      ? script->locks[step->object].name
                      : step->type == STEP_SLEEP ? step->object
                                                 : 0;
    return (uint64_t)detail << 8 | step->type;
}

/* Tasks of different lengths seldom do the same thing. Two classes to a doubling, from 33 us up. */
static uint64_t size_class(vtime_t length_ns) {
    uint64_t units = (uint64_t)length_ns >> 14;
    int power = 63 - __builtin_clzll(units | 1);
    return power ? 2 * (uint64_t)power + (units >> (power - 1) & 1) : 0;
}

/* `samples` are those that fell in the step. */
static void deal_step(struct dealer *dealer, uint32_t thread, struct step *step, uint64_t kind,
                      const uint32_t *samples, uint32_t count) {
    const struct draft *draft = dealer->draft;
    struct script *script = draft->script;
    uint32_t left = count;
    for (uint32_t set = 0; step->type == STEP_HOLDS && set < step->other; set++) {
        struct holds *holds = &script->holds[step->object + set];
        uint32_t inside = 0;
        for (uint32_t index = 0; index < count; index++) {
            inside += draft->events[samples[index]].key == holds->lock &&
                      !draft->sample_cells[samples[index]];
        }
        holds->cell =
            cell_for(dealer, thread, script->locks[holds->lock].name, inside, holds->held_ns);
        for (uint32_t index = 0; index < count; index++) {
            uint32_t *cell = &draft->sample_cells[samples[index]];
            *cell =
                !*cell && draft->events[samples[index]].key == holds->lock ? holds->cell : *cell;
        }
        left -= inside;
    }
    if (step->compute_ns && (left || step->type != STEP_LOAD)) {
        step->cell = cell_for(dealer, thread, kind, left, step->compute_ns);
    }
    for (uint32_t index = 0; index < count; index++) {
        uint32_t *cell = &draft->sample_cells[samples[index]];
        *cell = *cell ? *cell : step->cell;
    }
}

static void deal_thread(struct dealer *dealer, uint32_t thread) {
    const struct draft *draft = dealer->draft;
    struct script *script = draft->script;
    const struct list *samples = &draft->samples[thread];
    uint32_t next = 0;
    uint64_t before = 0;
    for (uint32_t index = script->threads[thread].first_step;; index++) {
        struct step *step = &script->steps[index];
        uint32_t first = next;
        while (next < samples->count &&
               draft->events[samples->events[next]].at <= draft->positions[index]) {
            next++;
        }
        uint64_t here = kind_of_step(script, step);
        uint64_t size = step->type == STEP_HOLDS ? 0 : size_class(step->compute_ns);
        deal_step(dealer, thread, step, map_combine(map_combine(before, here), size),
                  samples->events + first, next - first);
        before = here;
        if (step->type == STEP_END) {
            return;
        }
    }
}

static uint32_t settled(const struct dealer *dealer, uint32_t cell) {
    const struct draft_cell *own = &dealer->cells[cell];
    return own->fallback && own->samples < FEW_SAMPLES ? own->fallback : cell;
}

static void merge_small_cells(struct dealer *dealer) {
    struct script *script = dealer->draft->script;
    for (uint32_t cell = 1; cell < dealer->count; cell++) {
        if (settled(dealer, cell) != cell) {
            dealer->cells[settled(dealer, cell)].length_ns += dealer->cells[cell].length_ns;
        }
    }
    for (size_t index = 0; index < script->step_count; index++) {
        script->steps[index].cell = settled(dealer, script->steps[index].cell);
    }
    for (size_t index = 0; index < script->holds_count; index++) {
        script->holds[index].cell = settled(dealer, script->holds[index].cell);
    }
    for (size_t index = 1; index < dealer->draft->recorded_count; index++) {
        uint32_t *cell = &dealer->draft->sample_cells[index];
        *cell = settled(dealer, *cell);
        dealer->cells[*cell].weight_ns += *cell ? (double)dealer->draft->events[index].amount : 0;
    }
}

static uint32_t context_of(struct script *script, struct map *known, const struct event *sample) {
    uint32_t *context = map_at(known, map_combine(sample->regions, sample->label));
    if (!*context) {
        *context = (uint32_t)script->context_count;
        *APPEND(script->contexts, script->context_count) =
            (struct context){.node = sample->label, .regions = sample->regions};
    }
    return *context;
}

static void make_parts(const struct dealer *dealer) {
    const struct draft *draft = dealer->draft;
    struct script *script = draft->script;
    struct map contexts = {0};
    struct map parts = {0};
    APPEND(script->contexts, script->context_count);
    APPEND(script->parts, script->part_count);
    FOR_EACH_THREAD(thread, draft) {
        const struct list *samples = &draft->samples[thread];
        for (uint32_t place = 0; place < samples->count; place++) {
            const struct event *sample = &draft->events[samples->events[place]];
            uint32_t cell = draft->sample_cells[samples->events[place]];
            if (!cell) {
                continue;
            }
            uint32_t context = context_of(script, &contexts, sample);
            uint32_t *part = map_at(&parts, (uint64_t)cell << 32 | context);
            if (!*part) {
                *part = (uint32_t)script->part_count;
                *APPEND(script->parts, script->part_count) =
                    (struct cell_part){.cell = cell, .context = context};
            }
            double share = (double)sample->amount / dealer->cells[cell].weight_ns;
            script->parts[*part].share += (float)share;
            script->parts[*part].thread = thread;
            script->contexts[context].cpu_ns += share * dealer->cells[cell].length_ns;
            script->contexts[context].samples++;
            script->cells[cell].samples++;
            script->samples++;
        }
    }
    map_free(&contexts);
    map_free(&parts);
}

void draft_make_cells(struct draft *draft) {
    struct script *script = draft->script;
    struct dealer dealer = {.draft = draft};
    draft->sample_cells = must_allocate(draft->recording->event_count, sizeof *draft->sample_cells);
    new_cell(&dealer, 0, 0);
    FOR_EACH_THREAD(thread, draft) { deal_thread(&dealer, thread); }
    merge_small_cells(&dealer);
    script->cell_count = dealer.count;
    script->kind_count = dealer.commons.count + 1;
    script->cells = must_allocate(dealer.count, sizeof *script->cells);
    for (size_t cell = 1; cell < dealer.count; cell++) {
        script->cells[cell] =
            (struct cell){dealer.cells[cell].kind, 0, dealer.cells[cell].length_ns};
    }
    make_parts(&dealer);
    map_free(&dealer.windows);
    map_free(&dealer.commons);
    free(dealer.cells);
}
