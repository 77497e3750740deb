/* Finds pools: threads that first came to a condition variable's mutex by the same calls, where
 * some of them then waited. Each return to that mutex begins a task, which any of them could have
 * taken.
 */
#include "common/map.h"
#include "tools/analysis/draft.h"

#include <stdlib.h>

struct role {
    uint32_t key;
    uint32_t members;
    uint32_t pool;
    bool waits;
};

struct survey {
    struct draft *draft;
    struct role *roles; /* from 1 */
    size_t count;
    struct map by_stack;  /* key and node */
    struct map by_member; /* thread and key */
};

static void find_roles(struct survey *survey) {
    const struct draft *draft = survey->draft;
    APPEND(survey->roles, survey->count);
    for (size_t index = 1; index < draft->recorded_count; index++) {
        const struct event *event = &draft->events[index];
        uint64_t member = (uint64_t)event->thread << 32 | event->key;
        if (event->type != EVENT_LOCK_USE || !draft->conditional[event->key] ||
            map_get(&survey->by_member, member)) {
            continue;
        }
        uint32_t *role = map_at(&survey->by_stack, event->key << 32 | event->label);
        if (!*role) {
            *role = (uint32_t)survey->count;
            APPEND(survey->roles, survey->count)->key = (uint32_t)event->key;
        }
        survey->roles[*role].members++;
        *map_at(&survey->by_member, member) = *role;
    }
}

static struct role *role_at(const struct survey *survey, const struct event *event) {
    return &survey->roles[map_get(&survey->by_member, (uint64_t)event->thread << 32 | event->key)];
}

static void find_waits(const struct survey *survey, const struct list *list) {
    const struct event *events = survey->draft->events;
    for (uint32_t place = 0; place + 2 < list->count; place++) {
        const struct event *release = &events[list->events[place]];
        const struct event *next = &events[list->events[place + 1]];
        if (release->type == EVENT_RELEASE && next->type == EVENT_WAITED && next->cause &&
            events[list->events[place + 2]].key == release->key) {
            role_at(survey, release)->waits = true;
        }
    }
}

/* A worker's own queue is the first that it goes to. */
static void find_tasks(const struct survey *survey, uint32_t thread) {
    struct draft *draft = survey->draft;
    struct script *script = draft->script;
    const struct list *list = &draft->actions[thread];
    struct role *role = NULL;
    uint32_t held = 0;
    for (uint32_t place = 0; place < list->count; place++) {
        const struct event *event = &draft->events[list->events[place]];
        struct note *note = &draft->notes[list->events[place]];
        held -= event->type == EVENT_RELEASE && held;
        if (event->type != EVENT_ACQUIRE || held++ || (note->flags & NOTE_DROPPED)) {
            continue;
        }
        struct role *here = role ? role : role_at(survey, event);
        role = here->members > 1 && here->waits ? here : NULL;
        bool resumes = place > 0 && draft->events[list->events[place - 1]].type == EVENT_WAITED;
        if (role && role->key == event->key && !resumes) {
            if (!role->pool) {
                role->pool = (uint32_t)script->pool_count;
                APPEND(script->pools, script->pool_count);
            }
            script->threads[thread].pool = role->pool;
            note->flags |= NOTE_TASK;
        }
    }
}

void draft_find_pools(struct draft *draft) {
    struct survey survey = {.draft = draft};
    APPEND(draft->script->pools, draft->script->pool_count);
    find_roles(&survey);
    FOR_EACH_THREAD(thread, draft) { find_waits(&survey, &draft->actions[thread]); }
    FOR_EACH_THREAD(thread, draft) { find_tasks(&survey, thread); }
    map_free(&survey.by_stack);
    map_free(&survey.by_member);
    free(survey.roles);
}
