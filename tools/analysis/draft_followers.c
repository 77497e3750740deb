/* Finds threads that may have worked only until they were told to stop: they never waited, and
 * ended just after a thread that ran other code had finished. Two equal branches look the same, so
 * this goes only into the upper bound. */
#include "common/map.h"
#include "tools/analysis/draft.h"

enum { LEAST_LIFE_NS = 50000000, STOPPING_NS = 2000000, STOPPING_ONE_IN = 100, ALIKE_ONE_IN = 5 };

/* When a thread last computed anything to speak of. */
static vtime_t finished_at(const struct draft *draft, uint32_t thread) {
    const struct list *samples = &draft->samples[thread];
    const struct list *actions = &draft->actions[thread];
    if (!samples->count) {
        return 0;
    }
    const struct event *last = &draft->events[samples->events[samples->count - 1]];
    vtime_t end_at = actions->count ? draft->events[actions->events[actions->count - 1]].at : 0;
    return last->clock + vtime_max(0, end_at - last->at);
}

static bool never_waits(const struct script *script, uint32_t thread) {
    const struct step *step = &script->steps[script->threads[thread].first_step];
    while (step_runs_freely(step)) {
        step++;
    }
    return step->type == STEP_END;
}

static uint64_t path_of(const struct recording *recording, uint32_t node) {
    uint64_t path = 0;
    for (; node; node = recording->nodes[node].parent) {
        path = map_combine(path, recording->nodes[node].frame.function->id);
    }
    return path;
}

static bool runs_other_code(const struct draft *draft, uint32_t thread, const struct map *paths) {
    const struct list *samples = &draft->samples[thread];
    uint32_t alike = 0;
    for (uint32_t place = 0; place < samples->count; place++) {
        alike +=
            map_get(paths, path_of(draft->recording, draft->events[samples->events[place]].label));
    }
    return (uint64_t)alike * ALIKE_ONE_IN < samples->count;
}

void draft_find_followers(struct draft *draft) {
    struct script *script = draft->script;
    vtime_t end = 0;
    FOR_EACH_THREAD(thread, draft) { end = vtime_max(end, finished_at(draft, thread)); }
    uint32_t leader = 0;
    vtime_t led_until = end;
    FOR_EACH_THREAD(thread, draft) {
        vtime_t own = finished_at(draft, thread);
        if (own < led_until && end - own < STOPPING_NS + end / STOPPING_ONE_IN) {
            leader = thread;
            led_until = own;
        }
    }
    if (!leader || end < LEAST_LIFE_NS) {
        return;
    }
    struct map paths = {0};
    for (uint32_t place = 0; place < draft->samples[leader].count; place++) {
        *map_at(&paths, path_of(draft->recording,
                                draft->events[draft->samples[leader].events[place]].label)) = 1;
    }
    FOR_EACH_THREAD(thread, draft) {
        script->threads[thread].follows = finished_at(draft, thread) > led_until &&
                                          never_waits(script, thread) &&
                                          runs_other_code(draft, thread, &paths);
        script->has_followers |= script->threads[thread].follows;
    }
    map_free(&paths);
}
