/* Turns events into steps, leaving out those that order nothing. */
#include "tools/analysis/draft.h"

#include <stdlib.h>

struct maker {
    struct draft *draft;
    struct script *script;
    size_t next_poll_end;
    vtime_t position; /* of the thread's last step */
    bool gathering;   /* that step is a HOLDS, and may take more */
};

/* Within one thread the order is kept anyway, unless another may take over part of its work. */
static void mark_needed(struct draft *draft) {
    for (size_t index = 1; index < draft->recording->event_count; index++) {
        struct note *note = &draft->notes[index];
        uint32_t thread = draft->events[index].thread;
        if (note->after && draft->events[note->after].thread == thread &&
            !draft->script->threads[thread].pool) {
            note->after = 0;
        }
        if (draft->events[note->loosely_after].thread == thread) {
            note->loosely_after = 0;
        }
        draft->notes[note->after].flags |= NOTE_NEEDED;
        draft->notes[note->loosely_after].flags |= NOTE_NEEDED;
    }
    for (size_t index = 0; index < draft->poll_end_count; index++) {
        uint32_t after = draft->poll_ends[index].after;
        draft->notes[after].flags |=
            draft->events[after].type == EVENT_WAITED ? NOTE_ARRIVAL_NEEDED : 0;
    }
}

/* `after` is an event's number until resolve_steps. */
static struct step *add(struct maker *maker, const struct event *event, struct step step) {
    struct script *script = maker->script;
    size_t index = (size_t)(event - maker->draft->events);
    step.compute_ns = vtime_max(0, event->at - maker->position);
    step.event = index < maker->draft->recorded_count ? (uint32_t)index : 0;
    maker->position += step.compute_ns;
    maker->gathering = false;
    maker->draft->positions[script->step_count] = maker->position;
    maker->draft->clocks[script->step_count] = event->clock;
    script->steps[script->step_count] = step;
    return &script->steps[script->step_count++];
}

static uint8_t lock_flags(const struct event *event) {
    return (event->flags & EVENT_SHARED ? STEP_SHARED : 0) |
           (event->flags & EVENT_SPINS ? STEP_SPINS : 0);
}

static void add_holds(struct maker *maker, const struct event *event) {
    struct script *script = maker->script;
    if (!maker->gathering || event->at > maker->position) {
        add(maker, event,
            (struct step){.type = STEP_HOLDS, .object = (uint32_t)script->holds_count});
        maker->gathering = true;
    }
    struct step *step = &script->steps[script->step_count - 1];
    struct holds holds = {.lock = (uint32_t)event->key,
                          .count =
                              (uint32_t)vtime_max(1, vtime_min(event->count, step->compute_ns)),
                          .flags = lock_flags(event),
                          .held_ns = vtime_min(event->amount, step->compute_ns),
                          .regions = event->regions};
    step->compute_ns -= holds.held_ns;
    step->other++;
    script->short_holds += holds.count;
    *APPEND(script->holds, script->holds_count) = holds;
}

static void add_wait(struct maker *maker, const struct event *event, struct note *note) {
    const struct draft *draft = maker->draft;
    if (note->flags & NOTE_ARRIVAL_NEEDED) {
        note->other = (uint32_t)maker->script->step_count;
        add(maker, event, (struct step){.type = STEP_PASS});
    }
    if (event->cause) {
        uint8_t flags = event->flags & EVENT_IN_KERNEL ? STEP_IN_KERNEL : 0;
        add(maker, event, (struct step){.type = STEP_AFTER, .flags = flags, .after = note->after});
        return;
    }
    /* The slices of a spin are one wait, with no wake-ups between them. */
    struct step *last = &maker->script->steps[maker->script->step_count - 1];
    if (note->flags == NOTE_BLIND_SPIN && last->type == STEP_SLEEP && last->other &&
        event->at <= maker->position) {
        last->amount += event->amount;
        return;
    }
    uint8_t flags = (note->flags & NOTE_POLLS ? STEP_POLLS : 0) |
                    (event->flags & EVENT_UNAIMABLE ? STEP_UNAIMABLE : 0);
    add(maker, event,
        (struct step){.type = STEP_SLEEP,
                      .flags = flags,
                      .object = event->label,
                      .other = (note->flags & NOTE_BLIND_SPIN) != 0,
                      .amount = event->amount});
    for (; maker->next_poll_end < draft->poll_end_count &&
           &draft->notes[draft->poll_ends[maker->next_poll_end].event] == note;
         maker->next_poll_end++) {
        add(maker, event,
            (struct step){.type = STEP_AFTER,
                          .flags = STEP_POLLED,
                          .after = draft->poll_ends[maker->next_poll_end].after});
    }
}

static void add_acquire(struct maker *maker, const struct event *event, const struct note *note) {
    bool brief = note->flags & NOTE_BRIEF;
    bool task = note->flags & NOTE_TASK;
    if (!brief || task || note->after || note->loosely_after || (note->flags & NOTE_NEEDED)) {
        add(maker, event,
            (struct step){.type = maker->draft->conditional[event->key] ? STEP_FOLLOW : STEP_TAKE,
                          .flags =
                              lock_flags(event) | (brief ? STEP_BRIEF : 0) | (task ? STEP_TASK : 0),
                          .object = (uint32_t)event->key,
                          .after = note->after,
                          .loosely_after = note->loosely_after,
                          .regions = event->regions});
    }
}

static void add_event(struct maker *maker, const struct event *event, struct note *note) {
    struct step step = {.type = note->after ? STEP_AFTER : STEP_PASS, .after = note->after};
    switch (event->type) {
    case EVENT_HOLDS:
        add_holds(maker, event);
        return;
    case EVENT_WAITED:
        add_wait(maker, event, note);
        return;
    case EVENT_ACQUIRE:
        add_acquire(maker, event, note);
        return;
    case EVENT_RELEASE:
        step = (struct step){.type = STEP_GIVE, .object = (uint32_t)event->key};
        break;
    case EVENT_CREATE:
        step = (struct step){.type = note->other ? STEP_SPAWN : STEP_PASS, .object = note->other};
        break;
    case EVENT_START:
        /* A thread starts anew in each image. */
        if (maker->draft->actions[event->thread].events[0] != event - maker->draft->events) {
            step.type = STEP_LOAD;
        }
        break;
    case EVENT_BARRIER:
        step = (struct step){.type = STEP_BARRIER, .object = note->other};
        break;
    case EVENT_FINISH:
        step.type = STEP_FINISH;
        break;
    case EVENT_SENT:
    case EVENT_RECEIVED:
        step.flags = STEP_IN_KERNEL;
        break;
    default:
        break;
    }
    if (step.type != STEP_PASS || (note->flags & NOTE_NEEDED) || event->type == EVENT_EXIT) {
        add(maker, event, step);
    }
}

/* The kernel ended this wait before its waker could tell us, but the transfer that follows has an
 * order of its own. */
static bool is_explained_by_next(const struct draft *draft, const struct list *list,
                                 uint32_t place) {
    const struct event *event = &draft->events[list->events[place]];
    uint32_t next = place + 1 < list->count ? list->events[place + 1] : 0;
    uint8_t type = draft->events[next].type;
    return event->type == EVENT_WAITED && !event->cause &&
           !(event->flags & (EVENT_TIMED_OUT | EVENT_UNSEEN)) &&
           (type == EVENT_SENT || type == EVENT_RECEIVED) && draft->notes[next].after;
}

static void add_thread(struct maker *maker, uint32_t thread) {
    struct draft *draft = maker->draft;
    struct script *script = maker->script;
    const struct list *list = &draft->actions[thread];
    const struct list *samples = &draft->samples[thread];
    script->threads[thread].first_step = (uint32_t)script->step_count;
    maker->position = 0;
    maker->gathering = false;
    const struct event *last = &draft->events[0];
    for (uint32_t place = 0; place < list->count; place++) {
        struct note *note = &draft->notes[list->events[place]];
        last = &draft->events[list->events[place]];
        /* One with no start was there before the window opened. */
        if (place == 0 && last->type == EVENT_START) {
            script->threads[thread].start = vtime_max(0, last->clock - last->at);
        }
        if (!(note->flags & NOTE_DROPPED) && !is_explained_by_next(draft, list, place)) {
            size_t before = script->step_count;
            add_event(maker, last, note);
            note->step = script->step_count > before ? (uint32_t)script->step_count - 1 : 0;
        }
    }
    /* One that was still running at the end had got as far as its last sample. */
    if (samples->count && draft->events[samples->events[samples->count - 1]].at > last->at) {
        script->compute_ns += draft->events[samples->events[samples->count - 1]].at - last->at;
        last = &draft->events[samples->events[samples->count - 1]];
    }
    add(maker, last, (struct step){.type = STEP_END});
}

static void resolve_steps(const struct draft *draft) {
    struct script *script = draft->script;
    for (struct step *step = script->steps; step < script->steps + script->step_count; step++) {
        const struct note *note = &draft->notes[step->after];
        if (step->type == STEP_FOLLOW) {
            bool brief = draft->events[step->after].type == EVENT_ACQUIRE;
            step->loosely_after = draft->notes[step->loosely_after].step;
            step->other = brief ? note->step : draft->notes[note->other].step;
        }
        bool arrival = (step->flags & STEP_POLLED) && (note->flags & NOTE_ARRIVAL_NEEDED);
        step->after = arrival ? note->other : note->step;
        script->hand_overs += step->after != 0;
    }
    for (size_t index = 1; index < draft->recorded_count; index++) {
        if (draft->notes[index].flags & NOTE_TASK) {
            struct pool *pool = &script->pools[script->threads[draft->events[index].thread].pool];
            *APPEND(pool->tasks, pool->count) = draft->notes[index].step;
        }
    }
}

void draft_make_steps(struct draft *draft) {
    struct script *script = draft->script;
    size_t most = draft->recording->event_count + draft->recording->thread_count +
                  2 * draft->poll_end_count + 1;
    script->steps = must_allocate(most, sizeof *script->steps);
    script->step_count = 1;
    draft->positions = must_allocate(most, sizeof *draft->positions);
    draft->clocks = must_allocate(most, sizeof *draft->clocks);
    mark_needed(draft);
    draft->notes[0] = (struct note){0};
    struct maker maker = {.draft = draft, .script = script};
    FOR_EACH_THREAD(thread, draft) { add_thread(&maker, thread); }
    resolve_steps(draft);
}
