/* Finds sleeps that only pass the time. Replayed at their recorded length, they would hide every
 * gain. A series is a run of timeouts with next to nothing between them. It polls if it ends
 *  - by being woken, or never;
 *  - within a period of a busy thread's exit, or of one's starting to wait for this thread; or
 *  - just before every busy thread stops, which makes the run a time box.
 * A sched_yield loop always waits for something, so one that ends otherwise is a blind spin. */
#include "tools/analysis/draft.h"

#include <stdlib.h>

enum {
    IDLE_ONE_IN = 10,  /* between two timeouts a poller computes for less of the time than this */
    WAKING_NS = 50000, /* and may always compute for this long */
    BUSY_ONE_IN = 4,
    LEAST_BOX_NS = 100000000,
    BOX_CLOSES_ONE_IN = 50,
    MOST_ENDS = 256,
};

struct milestone {
    vtime_t clock;
    uint32_t event; /* an exit, or a wait that began then */
};

struct survey {
    struct draft *draft;
    struct milestone *milestones; /* by clock */
    size_t count;
    vtime_t last_clock;
    uint32_t *idle_from; /* by thread: the place of a series that never ends, plus one */
};

/* Places in a thread's list. */
struct series {
    const struct list *list;
    uint32_t first;
    uint32_t last;
    uint32_t end; /* what came next, or the list's length */
    uint32_t timeouts;
};

static const struct event *at(const struct survey *survey, const struct list *list,
                              uint32_t place) {
    return &survey->draft->events[list->events[place]];
}

static vtime_t wait_began(const struct survey *survey, const struct list *list, uint32_t place) {
    const struct event *event = at(survey, list, place);
    const struct event *before = at(survey, list, place - (place > 0));
    return vtime_min(place ? before->clock + event->at - before->at : event->at, event->clock);
}

static bool is_timeout(const struct event *event) {
    return event->type == EVENT_WAITED && (event->flags & EVENT_TIMED_OUT);
}

/* Every other timeout has a stack. */
static bool is_spin(const struct event *event) {
    return is_timeout(event) && (event->flags & EVENT_UNAIMABLE) && !event->key && !event->label;
}

static int by_clock(const void *a, const void *b) {
    const struct milestone *left = a;
    const struct milestone *right = b;
    return left->clock != right->clock ? (left->clock < right->clock ? -1 : 1)
                                       : (left->event < right->event ? -1 : 1);
}

static void find_milestones(struct survey *survey) {
    const struct draft *draft = survey->draft;
    FOR_EACH_THREAD(thread, draft) {
        const struct list *list = &draft->actions[thread];
        for (uint32_t place = 0; place < list->count; place++) {
            const struct event *event = at(survey, list, place);
            bool joins = event->type == EVENT_WAITED && event->cause && place + 1 < list->count &&
                         at(survey, list, place + 1)->type == EVENT_JOINED;
            if (joins || event->type == EVENT_EXIT) {
                *APPEND(survey->milestones, survey->count) = (struct milestone){
                    joins ? wait_began(survey, list, place) : event->clock, list->events[place]};
            }
            survey->last_clock = vtime_max(survey->last_clock, event->clock);
        }
    }
    if (survey->count) {
        qsort(survey->milestones, survey->count, sizeof *survey->milestones, by_clock);
    }
}

/* How many lie at or before `clock`. */
static size_t milestones_until(const struct survey *survey, vtime_t clock) {
    size_t low = 0;
    for (size_t high = survey->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (survey->milestones[middle].clock <= clock) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool has_worked_since(const struct event *timeout, const struct event *event) {
    return event->at - timeout->at > timeout->amount / IDLE_ONE_IN + WAKING_NS;
}

static struct series series_from(const struct survey *survey, const struct list *list,
                                 uint32_t first) {
    struct series series = {list, first, first, first + 1, 1};
    for (; series.end < list->count; series.end++) {
        const struct event *event = at(survey, list, series.end);
        const struct event *last = at(survey, list, series.last);
        bool quiet = event_is_about_lock(event) || (event->type == EVENT_WAITED && !event->cause);
        if (!quiet || (event->flags & EVENT_SIGNALLED) || has_worked_since(last, event)) {
            break;
        }
        if (is_timeout(event)) {
            series.last = series.end;
            series.timeouts++;
        }
    }
    return series;
}

/* Only samples show the work of a thread that was cut off before its next event. */
static bool never_ends(const struct survey *survey, const struct series *series) {
    const struct event *last = at(survey, series->list, series->last);
    const struct list *samples = &survey->draft->samples[last->thread];
    return series->end == series->list->count &&
           !(samples->count && has_worked_since(last, at(survey, samples, samples->count - 1)));
}

static bool is_woken(const struct survey *survey, const struct series *series) {
    const struct event *last = at(survey, series->list, series->last);
    const struct event *next = at(survey, series->list, series->end);
    return next->type == EVENT_WAITED && next->cause && last->key && next->key == last->key;
}

static bool ends_at_milestone(const struct survey *survey, const struct series *series) {
    struct draft *draft = survey->draft;
    const struct event *last = at(survey, series->list, series->last);
    vtime_t began = wait_began(survey, series->list, series->first);
    vtime_t period = last->clock - wait_began(survey, series->list, series->last);
    size_t end = milestones_until(survey, last->clock);
    size_t recent = milestones_until(survey, last->clock - period - period / 4);
    size_t first = milestones_until(survey, began);
    first = first + MOST_ENDS < end ? end - MOST_ENDS : first;
    size_t count_before = draft->poll_end_count;
    bool explained = false;
    for (size_t index = first; index < end; index++) {
        const struct event *event = &draft->events[survey->milestones[index].event];
        bool exits = event->type == EVENT_EXIT;
        if (event->thread != last->thread &&
            (exits || (index >= recent && draft->events[event->cause].thread == last->thread))) {
            explained |=
                index >= recent && (!exits || event->at * BUSY_ONE_IN > last->clock - began);
            *APPEND(draft->poll_ends, draft->poll_end_count) = (struct poll_end){
                series->list->events[series->last], survey->milestones[index].event};
        }
    }
    draft->poll_end_count = explained ? draft->poll_end_count : count_before;
    return explained;
}

static bool is_time_box(const struct survey *survey, const struct series *series) {
    const struct draft *draft = survey->draft;
    const struct event *last = at(survey, series->list, series->last);
    vtime_t span = last->clock - wait_began(survey, series->list, series->first);
    if (span < LEAST_BOX_NS || survey->last_clock - last->clock > span / BOX_CLOSES_ONE_IN) {
        return false;
    }
    vtime_t computed_ns = 0;
    FOR_EACH_THREAD(thread, draft) {
        const struct list *samples = &draft->samples[thread];
        const struct event *latest =
            samples->count ? at(survey, samples, samples->count - 1) : NULL;
        if (latest && thread != last->thread && latest->clock > last->clock - span / IDLE_ONE_IN) {
            computed_ns += latest->at;
        }
    }
    return computed_ns > span / 2;
}

static void judge(const struct survey *survey, const struct series *series) {
    struct draft *draft = survey->draft;
    const struct list *list = series->list;
    bool endless = never_ends(survey, series);
    bool open = endless || (series->end < list->count && is_woken(survey, series));
    bool polls = open || (series->timeouts > 1 && ends_at_milestone(survey, series));
    if (!polls && is_time_box(survey, series)) {
        polls = draft->script->time_boxed = true;
    }
    draft->script->polls |= polls;
    if (endless) {
        survey->idle_from[at(survey, list, series->first)->thread] = series->first + 1;
    }
    /* A hold that only looked, and went back to sleep, has no place in the order of its lock. */
    for (uint32_t place = series->first; place < (open ? series->end : series->last + 1); place++) {
        const struct event *event = at(survey, list, place);
        struct note *note = &draft->notes[list->events[place]];
        note->flags |= polls && is_timeout(event) ? NOTE_POLLS : 0;
        if (!polls && is_spin(event)) {
            note->flags |= NOTE_BLIND_SPIN;
            draft->script->blind_spin_ns += event->amount;
        }
        if (event->type == EVENT_ACQUIRE && place + 1 < series->end &&
            at(survey, list, place + 1)->type == EVENT_RELEASE &&
            at(survey, list, place + 1)->key == event->key) {
            note->flags |= NOTE_DROPPED;
            draft->notes[list->events[place + 1]].flags |= NOTE_DROPPED;
        }
    }
}

static int64_t last_busy_ns(const struct survey *survey, uint32_t thread) {
    const struct list *list = &survey->draft->actions[thread];
    const struct list *samples = &survey->draft->samples[thread];
    uint32_t idle_from = survey->idle_from[thread];
    int64_t last_ns = 0;
    for (uint32_t place = 0; place < list->count; place++) {
        const struct event *event = at(survey, list, place);
        if (!idle_from || place + 1 < idle_from ||
            (event->type == EVENT_WAITED && !is_timeout(event))) {
            last_ns = vtime_max(last_ns, event->real_ns);
        }
    }
    for (uint32_t place = 0; place < samples->count; place++) {
        if (!idle_from || samples->events[place] < list->events[idle_from - 1]) {
            last_ns = vtime_max(last_ns, at(survey, samples, place)->real_ns);
        }
    }
    return last_ns;
}

/* A window, or a killed program, may end with every thread in a wait that was never reported, or
 * only polling. Such time passes at the real rate. */
static void find_idle_tail(const struct survey *survey) {
    struct draft *draft = survey->draft;
    for (size_t index = 1; index < draft->recorded_count; index++) {
        if (draft->events[index].type == EVENT_FINISH) {
            return;
        }
    }
    int64_t last_ns = 0;
    FOR_EACH_THREAD(thread, draft) { last_ns = vtime_max(last_ns, last_busy_ns(survey, thread)); }
    for (size_t index = 1; index < draft->recorded_count; index++) {
        if ((draft->notes[index].flags & NOTE_POLLS) && draft->events[index].real_ns > last_ns) {
            draft->notes[index].flags |= NOTE_DROPPED;
        }
    }
    draft->script->tail_ns = vtime_max(draft->script->tail_ns, draft->recording->real_ns - last_ns);
}

void draft_find_polling(struct draft *draft) {
    struct survey survey = {.draft = draft,
                            .idle_from =
                                must_allocate(draft->recording->thread_count, sizeof(uint32_t))};
    find_milestones(&survey);
    FOR_EACH_THREAD(thread, draft) {
        const struct list *list = &draft->actions[thread];
        for (uint32_t place = 0; place < list->count; place++) {
            if (is_timeout(at(&survey, list, place))) {
                struct series series = series_from(&survey, list, place);
                judge(&survey, &series);
                place = series.last;
            }
        }
    }
    find_idle_tail(&survey);
    free(survey.idle_from);
    free(survey.milestones);
}
