/* Finds crews: threads that ran side by side without waiting and ended a phase together, having
 * spent part of it in the same code. If they spent unequal parts there, they evidently shared that
 * work out as they went, by an atomic counter or by stealing, and would do so again. */
#include "common/map.h"
#include "tools/analysis/draft.h"

#include <math.h>
#include <stdlib.h>

enum { LEAST_PHASE_NS = 10000000, DIVIDING_HOLDS = 16 };
static const double TOGETHER = 0.03; /* of the phase: how close their ends are */
static const double COMMON = 0.05;   /* of the work: how much is in the same code */
static const double UNEQUAL = 0.1;   /* of the phase: how far their parts of that differ */

struct member {
    uint64_t group; /* a meeting, or a creator and a routine */
    vtime_t began;
    vtime_t ended;
    bool starved; /* it spent the phase waiting for locks, so its samples say nothing */
    struct range range;
};

struct survey {
    const struct draft *draft;
    struct script *script;
    struct member *members;
    size_t count;
    uint32_t *paths;       /* by node: the same for stacks with the same functions */
    uint32_t *first_parts; /* by cell, and `next_parts` by part: a list of each cell's parts */
    uint32_t *next_parts;
};

static void add_member(struct survey *survey, uint64_t group, uint32_t first, uint32_t last,
                       vtime_t began) {
    const struct script *script = survey->script;
    const struct draft *draft = survey->draft;
    /* A step that waited has the clock at which it went on. */
    vtime_t before = last > first ? draft->clocks[last - 1] : began;
    vtime_t ended = vtime_min(draft->clocks[last], before + script->steps[last].compute_ns);
    uint64_t holds = 0;
    vtime_t computed_ns = 0;
    vtime_t slept_ns = 0;
    for (const struct step *step = &script->steps[first]; step <= &script->steps[last]; step++) {
        holds += step->type == STEP_TAKE || step->type == STEP_HOLDS;
        computed_ns += step->compute_ns;
        slept_ns += step->type == STEP_SLEEP ? step->amount : 0;
    }
    bool starved = holds && (double)computed_ns < COMMON * (double)(ended - began);
    if (ended - began >= LEAST_PHASE_NS && (double)slept_ns < UNEQUAL * (double)(ended - began)) {
        *APPEND(survey->members, survey->count) = (struct member){
            group, began, ended, starved, {first, last, began, holds >= DIVIDING_HOLDS}};
    }
}

static uint64_t group_of_creation(const struct event *create) {
    return map_combine(create->thread, create->key);
}

/* A phase runs from a thread's start or a barrier to a barrier or its exit. A creator that works
 * beside its threads has one from its last creation to its first join. */
static void find_members(struct survey *survey, uint32_t thread, const vtime_t *meeting_ends) {
    const struct draft *draft = survey->draft;
    const struct script *script = survey->script;
    const struct list *list = &draft->actions[thread];
    uint32_t first = script->threads[thread].first_step;
    vtime_t began = script->threads[thread].start;
    uint64_t own =
        list->count ? group_of_creation(&draft->events[draft->events[list->events[0]].cause]) : 0;
    uint64_t joined = 0;
    for (uint32_t index = first;; index++) {
        const struct step *step = &script->steps[index];
        if (step_runs_freely(step)) {
            continue;
        }
        if (step->type == STEP_BARRIER) {
            add_member(survey, step->object, first, index, began);
        } else if (step->type == STEP_END || (step->type == STEP_AFTER && joined)) {
            add_member(survey, step->type == STEP_END ? own : joined, first, index, began);
        }
        if (step->type == STEP_END) {
            return;
        }
        joined = step->type == STEP_SPAWN ? group_of_creation(&draft->events[step->event]) : 0;
        began = step->type == STEP_BARRIER ? meeting_ends[step->object] : draft->clocks[index];
        first = index + 1;
    }
}

static void index_samples(struct survey *survey) {
    const struct script *script = survey->script;
    const struct recording *recording = script->recording;
    struct map known = {0};
    survey->paths = must_allocate(recording->node_count, sizeof *survey->paths);
    for (uint32_t node = 1; node < recording->node_count; node++) {
        const struct node *own = &recording->nodes[node];
        uint32_t *path =
            map_at(&known, (uint64_t)survey->paths[own->parent] << 32 | own->frame.function->id);
        survey->paths[node] = *path = *path ? *path : node;
    }
    map_free(&known);
    survey->first_parts = must_allocate(script->cell_count, sizeof *survey->first_parts);
    survey->next_parts = must_allocate(script->part_count, sizeof *survey->next_parts);
    for (uint32_t part = 1; part < script->part_count; part++) {
        survey->next_parts[part] = survey->first_parts[script->parts[part].cell];
        survey->first_parts[script->parts[part].cell] = part;
    }
}

#define FOR_EACH_PART(part, survey, cell)                                                          \
    for (uint32_t part = (survey)->first_parts[cell]; (part); (part) = (survey)->next_parts[part])

static uint32_t path_of(const struct survey *survey, uint32_t part) {
    return survey->paths[survey->script->contexts[survey->script->parts[part].context].node];
}

/* By path, how many of the members were seen there. */
static struct map count_visitors(const struct survey *survey, const struct member *members,
                                 size_t count) {
    struct map visitors = {0};
    for (size_t index = 0; index < count; index++) {
        struct map seen = {0};
        for (uint32_t step = members[index].range.first_step;
             step <= members[index].range.last_step; step++) {
            uint32_t cell = survey->script->steps[step].cell;
            bool fresh = !(*map_at(&seen, (uint64_t)cell << 32))++;
            FOR_EACH_PART(part, survey, fresh ? cell : 0) {
                if (!(*map_at(&seen, path_of(survey, part) + 1))++) {
                    ++*map_at(&visitors, path_of(survey, part));
                }
            }
        }
        map_free(&seen);
    }
    return visitors;
}

/* A member's time in code that most of the crew ran. Marks that code's parts. */
static double common_ns(const struct survey *survey, const struct range *range,
                        const struct map *visitors, size_t count) {
    struct script *script = survey->script;
    double total_ns = 0;
    double share = 0;
    uint32_t last_cell = 0;
    for (uint32_t index = range->first_step; index <= range->last_step; index++) {
        const struct step *step = &script->steps[index];
        if (step->cell != last_cell) {
            share = 0;
            FOR_EACH_PART(part, survey, step->cell) {
                script->parts[part].common =
                    2 * (size_t)map_get(visitors, path_of(survey, part)) > count;
                share += script->parts[part].common ? script->parts[part].share : 0;
            }
            last_cell = step->cell;
        }
        total_ns += share * (double)step->compute_ns;
    }
    return total_ns;
}

static void consider(const struct survey *survey, const struct member *members, size_t count) {
    struct script *script = survey->script;
    struct map visitors = count_visitors(survey, members, count);
    double phase_ns = (double)(members[0].ended - members[0].began);
    double least_ns = INFINITY;
    double most_ns = 0;
    double total_ns = 0;
    size_t voters = 0;
    for (size_t index = 0; index < count; index++) {
        voters += !members[index].starved;
    }
    for (size_t index = 0; index < count; index++) {
        double own_ns = common_ns(survey, &members[index].range, &visitors, voters);
        least_ns = fmin(least_ns, own_ns);
        most_ns = fmax(most_ns, own_ns);
        total_ns += own_ns;
    }
    map_free(&visitors);
    if (total_ns < COMMON * phase_ns * (double)count) {
        return;
    }
    *APPEND(script->crews, script->crew_count) = (struct crew){
        (uint32_t)script->range_count, (uint32_t)count, most_ns - least_ns > UNEQUAL * phase_ns};
    for (size_t index = 0; index < count; index++) {
        *APPEND(script->ranges, script->range_count) = members[index].range;
    }
}

static int by_group_then_latest(const void *a, const void *b) {
    const struct member *left = a;
    const struct member *right = b;
    if (left->group != right->group) {
        return left->group < right->group ? -1 : 1;
    }
    if (left->ended != right->ended) {
        return left->ended > right->ended ? -1 : 1;
    }
    return left->range.first_step < right->range.first_step ? -1 : 1;
}

void draft_find_crews(struct draft *draft) {
    struct script *script = draft->script;
    struct survey survey = {.draft = draft, .script = script};
    vtime_t *meeting_ends = must_allocate(script->meeting_count, sizeof *meeting_ends);
    for (size_t index = 1; index < script->step_count; index++) {
        const struct step *step = &script->steps[index];
        if (step->type == STEP_BARRIER) {
            meeting_ends[step->object] =
                vtime_max(meeting_ends[step->object], draft->clocks[index]);
        }
    }
    FOR_EACH_THREAD(thread, draft) {
        if (!script->threads[thread].pool) {
            find_members(&survey, thread, meeting_ends);
        }
    }
    free(meeting_ends);
    if (!survey.count) {
        return;
    }
    qsort(survey.members, survey.count, sizeof *survey.members, by_group_then_latest);
    index_samples(&survey);
    for (size_t first = 0, end = 0; first < survey.count; first = end) {
        const struct member *last = &survey.members[first];
        vtime_t from = last->ended - (vtime_t)(TOGETHER * (double)(last->ended - last->began));
        while (end < survey.count && survey.members[end].group == last->group &&
               survey.members[end].ended >= from) {
            end++;
        }
        if (end - first > 1) {
            consider(&survey, last, end - first);
        }
    }
    free(survey.members);
    free(survey.paths);
    free(survey.first_parts);
    free(survey.next_parts);
}
