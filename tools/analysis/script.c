#include "tools/analysis/draft.h"

#include <stdlib.h>
#include <string.h>

/* What plays no part goes to thread 0, which there is not. */
static struct list *list_for(const struct draft *draft, const struct event *event) {
    if (event->type == EVENT_SAMPLE) {
        return &draft->samples[event->amount ? event->thread : 0];
    }
    /* The kernel knows more of these. */
    bool replaced = draft->watched[event->thread] && event->type == EVENT_WAITED &&
                    (event->flags & EVENT_UNSEEN);
    /* A wait for a lock may be broken off and begun again. A replay contends for it anew. */
    replaced |= event->type == EVENT_WAITED && !event->cause && event->key &&
                !(event->flags & EVENT_TIMED_OUT) && draft->script->locks[event->key].name;
    return &draft->actions[replaced || event->type == EVENT_LOCK_USE ? 0 : event->thread];
}

static int by_position(const void *a, const void *b, void *context) {
    const struct event *events = context;
    uint32_t left = *(const uint32_t *)a;
    uint32_t right = *(const uint32_t *)b;
    if (events[left].at != events[right].at) {
        return events[left].at < events[right].at ? -1 : 1;
    }
    return left < right ? -1 : 1;
}

/* They are at the end of a list that is otherwise in order. */
static void merge_kernel_waits(const struct draft *draft, const struct list *list) {
    uint32_t recorded = list->count;
    while (recorded && list->events[recorded - 1] >= draft->recorded_count) {
        recorded--;
    }
    uint32_t added = list->count - recorded;
    uint32_t *waits = must_allocate(added, sizeof *waits);
    memcpy(waits, list->events + recorded, added * sizeof *waits);
    qsort_r(waits, added, sizeof *waits, by_position, draft->events);
    while (added) {
        uint32_t *place = &list->events[recorded + added - 1];
        bool later = recorded &&
                     by_position(&list->events[recorded - 1], &waits[added - 1], draft->events) > 0;
        *place = later ? list->events[--recorded] : waits[--added];
    }
    free(waits);
}

/* Returns the storage of the lists. */
static uint32_t *sort_into_threads(struct draft *draft) {
    const struct recording *recording = draft->recording;
    uint32_t *storage = must_allocate(recording->event_count, sizeof *storage);
    for (size_t index = 1; index < recording->event_count; index++) {
        list_for(draft, &draft->events[index])->count++;
    }
    uint32_t *next = storage;
    for (size_t thread = 0; thread < recording->thread_count; thread++) {
        struct list *lists[] = {&draft->actions[thread], &draft->samples[thread]};
        for (size_t index = 0; index < COUNT_OF(lists); index++) {
            lists[index]->events = next;
            next += lists[index]->count;
            lists[index]->count = 0;
        }
    }
    for (size_t index = 1; index < recording->event_count; index++) {
        struct event *event = &draft->events[index];
        struct list *list = list_for(draft, event);
        if (list != draft->actions && list != draft->samples && list->count &&
            index < draft->recorded_count) {
            event->at = vtime_max(event->at, draft->events[list->events[list->count - 1]].at);
        }
        list->events[list->count++] = (uint32_t)index;
    }
    FOR_EACH_THREAD(thread, draft) { merge_kernel_waits(draft, &draft->actions[thread]); }
    return storage;
}

/* Readers overlap, so a lock that has any keeps no order. */
static void survey_locks(struct draft *draft) {
    struct script *script = draft->script;
    size_t count = draft->recording->key_count;
    bool *has_readers = must_allocate(count, sizeof *has_readers);
    for (size_t index = 1; index < draft->recorded_count; index++) {
        const struct event *event = &draft->events[index];
        if (event_is_about_lock(event)) {
            struct script_lock *lock = &script->locks[event->key];
            lock->name = lock->name ? lock->name : event->label;
            has_readers[event->key] |= event->flags & EVENT_SHARED;
            draft->conditional[event->key] |= (event->flags & EVENT_CONDITIONAL) != 0;
            draft->conditional[event->key] &= !has_readers[event->key];
        }
    }
    free(has_readers);
}

/* The use of a lock that processes share gives its address, and the hold that follows its key. */
static void match_shared_locks(struct draft *draft) {
    const struct recording *recording = draft->recording;
    bool *used = must_allocate(recording->key_count, sizeof *used);
    uint32_t *last_uses = must_allocate(recording->thread_count, sizeof *last_uses);
    for (uint32_t index = 1; index < draft->recorded_count; index++) {
        const struct event *event = &draft->events[index];
        uint32_t *last_use = &last_uses[event->thread];
        if (event->type == EVENT_LOCK_USE) {
            used[event->key] = true;
            *last_use = draft->script->locks[event->key].name ? *last_use : index;
        } else if (event->type == EVENT_ACQUIRE && *last_use && !used[event->key]) {
            draft->events[*last_use].key = event->key;
            *last_use = 0;
        }
    }
    free(used);
    free(last_uses);
}

void script_build(struct script *script, struct recording *recording) {
    *script =
        (struct script){.recording = recording,
                        .tail_ns = recording->tail_ns,
                        .locks = must_allocate(recording->key_count, sizeof *script->locks),
                        .threads = must_allocate(recording->thread_count, sizeof *script->threads)};
    size_t recorded_count = recording->event_count;
    draft_add_kernel_waits(recording);
    struct draft draft = {.script = script,
                          .recording = recording,
                          .events = recording->events,
                          .recorded_count = recorded_count,
                          .notes = must_allocate(recording->event_count, sizeof *draft.notes),
                          .actions = must_allocate(recording->thread_count, sizeof *draft.actions),
                          .samples = must_allocate(recording->thread_count, sizeof *draft.samples),
                          .conditional = must_allocate(recording->key_count, sizeof(bool))};
    draft.watched = must_allocate(recording->thread_count, sizeof(bool));
    for (size_t index = 0; index < recording->kernel_wait_count; index++) {
        draft.watched[recording->kernel_waits[index].thread] = true;
    }
    survey_locks(&draft);
    uint32_t *storage = sort_into_threads(&draft);
    match_shared_locks(&draft);
    draft_find_polling(&draft);
    draft_find_pools(&draft);
    draft_find_order(&draft);
    draft_make_steps(&draft);
    draft_make_cells(&draft);
    draft_find_crews(&draft);
    draft_find_followers(&draft);
    void *owned[] = {
        storage,         draft.notes,     draft.actions, draft.samples,      draft.conditional,
        draft.poll_ends, draft.positions, draft.clocks,  draft.sample_cells, draft.watched};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
}

void script_free(struct script *script) {
    for (size_t index = 0; index < script->pool_count; index++) {
        free(script->pools[index].tasks);
    }
    void *owned[] = {script->steps,    script->holds, script->locks,    script->threads,
                     script->meetings, script->parts, script->contexts, script->pools,
                     script->ranges,   script->crews, script->cells};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    *script = (struct script){0};
}
