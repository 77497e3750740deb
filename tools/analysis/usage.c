#include "tools/analysis/usage.h"

#include "common/map.h"

#include <stdlib.h>
#include <string.h>

static bool is_programs(const struct frame *frame) {
    return frame->function->origin == ORIGIN_PROGRAM;
}

static int by_position(const void *a, const void *b) {
    const struct line_usage *left = a;
    const struct line_usage *right = b;
    int order = strcmp(left->file, right->file);
    return order ? order : (left->line > right->line) - (left->line < right->line);
}

struct line_usage *usage_of_lines(const struct script *script, size_t *count) {
    const struct node *nodes = script->recording->nodes;
    struct line_usage *lines = must_allocate(script->recording->node_count, sizeof *lines);
    uint32_t *last_contexts = must_allocate(script->recording->node_count, sizeof *last_contexts);
    struct map places = {0};
    *count = 0;
    for (uint32_t index = 1; index < script->context_count; index++) {
        const struct context *context = &script->contexts[index];
        bool innermost = true;
        for (uint32_t node = context->node; node; node = nodes[node].parent) {
            const struct frame *frame = &nodes[node].frame;
            if (is_programs(frame) && frame->line && *frame->file) {
                uint32_t *place = map_at(&places, map_combine((uintptr_t)frame->file, frame->line));
                if (!*place) {
                    lines[*count] = (struct line_usage){.file = frame->file, .line = frame->line};
                    *place = (uint32_t)++ * count;
                }
                struct line_usage *line = &lines[*place - 1];
                line->own_ns += innermost ? context->cpu_ns : 0;
                line->total_ns += last_contexts[*place - 1] == index ? 0 : context->cpu_ns;
                last_contexts[*place - 1] = index;
            }
            innermost &= !is_programs(frame);
        }
    }
    map_free(&places);
    free(last_contexts);
    qsort(lines, *count, sizeof *lines, by_position);
    return lines;
}

static void count_holds(const struct script *script, struct lock_usage *locks) {
    const struct recording *recording = script->recording;
    struct map users = {0};
    struct map open_holds = {0}; /* by thread and key: the event that took it */
    for (uint32_t index = 1; index < recording->event_count; index++) {
        const struct event *event = &recording->events[index];
        if (!event_is_about_lock(event)) {
            continue;
        }
        uint32_t name = script->locks[event->key].name;
        struct lock_usage *lock = &locks[name];
        uint32_t *seen = map_at(&users, (uint64_t)name << 32 | event->thread);
        lock->threads += !*seen;
        *seen = 1;
        if (event->type == EVENT_HOLDS) {
            lock->holds += event->count;
            lock->held_ns += (double)event->amount;
            continue;
        }
        uint32_t *taken = map_at(&open_holds, event->key << 32 | event->thread);
        lock->holds += event->type == EVENT_ACQUIRE;
        if (event->type == EVENT_RELEASE && *taken) {
            lock->held_ns += (double)vtime_max(0, event->clock - recording->events[*taken].clock);
        }
        *taken = event->type == EVENT_ACQUIRE ? index : 0;
    }
    map_free(&users);
    map_free(&open_holds);
}

struct lock_usage *usage_of_locks(const struct script *script, const struct trace *trace) {
    struct lock_usage *locks = must_allocate(script->recording->lock_name_count, sizeof *locks);
    count_holds(script, locks);
    for (size_t index = 1; index < trace->count; index++) {
        const struct stint *stint = &trace->stints[index];
        locks[script->locks[stint->lock].name].waited_ns +=
            (double)(stint->activity == ACTIVITY_LOCK_WAIT ? stint->to - stint->from
                                                           : stint->idle_ns);
    }
    return locks;
}

/* The innermost function of the program in a stack; failing that, the innermost of all, or null. */
static const struct function *function_at(const struct recording *recording, uint32_t node) {
    for (uint32_t outer = node; outer; outer = recording->nodes[outer].parent) {
        if (is_programs(&recording->nodes[outer].frame)) {
            return recording->nodes[outer].frame.function;
        }
    }
    return node ? recording->nodes[node].frame.function : NULL;
}

const struct function **usage_of_cells(const struct script *script) {
    enum { WHOLE = 1 << 24 };
    const struct function **functions = must_allocate(script->cell_count, sizeof(void *));
    uint32_t *largest = must_allocate(script->cell_count, sizeof *largest);
    struct map shares = {0};
    for (size_t index = 1; index < script->part_count; index++) {
        const struct cell_part *part = &script->parts[index];
        const struct function *function =
            function_at(script->recording, script->contexts[part->context].node);
        if (!function) {
            continue;
        }
        uint32_t *share = map_at(&shares, (uint64_t)part->cell << 32 | function->id);
        *share += (uint32_t)(part->share * WHOLE);
        if (*share > largest[part->cell]) {
            largest[part->cell] = *share;
            functions[part->cell] = function;
        }
    }
    map_free(&shares);
    free(largest);
    return functions;
}

const struct function *usage_of_stint(const struct script *script,
                                      const struct function *const *cells,
                                      const struct stint *stint) {
    const struct step *step = &script->steps[stint->step];
    bool sleeps = stint->activity == ACTIVITY_OUTSIDE && step->type == STEP_SLEEP;
    return stint->activity == ACTIVITY_COMPUTING ? cells[step->cell]
           : sleeps                              ? function_at(script->recording, step->object)
                                                 : NULL;
}

static double context_scale(const struct question *question, uint32_t context) {
    double scale = 1;
    for (size_t index = 0; index < question->warp_count; index++) {
        const struct supposition *warp = &question->warps[index];
        if (warp->covers && warp->kind != TARGET_IO && warp->covers[context]) {
            scale *= (double)effects_mean_scale(&warp->effects) / (double)RATIO_ONE;
        }
    }
    return scale;
}

double *usage_of_critical_path(const struct script *script, const struct question *question) {
    size_t function_count = script->recording->function_count;
    double *sums = must_allocate(function_count + ACTIVITIES, sizeof *sums);
    double *others = sums + function_count;
    struct {
        double critical_ns;
        double weight; /* of all its parts */
    } *cells = must_allocate(script->cell_count, sizeof *cells);
    for (size_t index = 1; index < question->trace->count; index++) {
        const struct stint *stint = &question->trace->stints[index];
        double critical_ns = (double)(stint->critical_to - stint->critical_from);
        double idle_ns =
            critical_ns * (double)stint->idle_ns / (double)vtime_max(1, stint->to - stint->from);
        others[ACTIVITY_LOCK_WAIT] += idle_ns;
        others[stint->activity] += critical_ns - idle_ns;
        if (stint->activity == ACTIVITY_COMPUTING) {
            cells[script->steps[stint->step].cell].critical_ns += critical_ns - idle_ns;
        }
    }
    for (size_t index = 1; index < script->part_count; index++) {
        const struct cell_part *part = &script->parts[index];
        cells[part->cell].weight += part->share * context_scale(question, part->context);
    }
    for (size_t index = 1; index < script->part_count; index++) {
        const struct cell_part *part = &script->parts[index];
        const struct function *function =
            function_at(script->recording, script->contexts[part->context].node);
        if (function && cells[part->cell].weight > 0) {
            double own_ns = cells[part->cell].critical_ns * part->share *
                            context_scale(question, part->context) / cells[part->cell].weight;
            sums[function->id] += own_ns;
            others[ACTIVITY_COMPUTING] -= own_ns;
        }
    }
    free(cells);
    return sums;
}

const struct function **usage_of_threads(const struct recording *recording) {
    const struct function **functions = must_allocate(recording->thread_count, sizeof(void *));
    for (size_t index = 1; index < recording->event_count; index++) {
        const struct event *event = &recording->events[index];
        if (event_is_about_lock(event) || functions[event->thread]) {
            continue;
        }
        for (uint32_t node = event->label; node; node = recording->nodes[node].parent) {
            const struct frame *frame = &recording->nodes[node].frame;
            if (is_programs(frame) && strcmp(frame->function->name, "_start") != 0) {
                functions[event->thread] = frame->function;
            }
        }
    }
    return functions;
}
