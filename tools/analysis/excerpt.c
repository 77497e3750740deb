#include "tools/analysis/excerpt.h"

#include "common/recording_layout.h"

#include <stdlib.h>

enum { MOST_UNDER_WAY = 64, MOST_USES = 16 };

/* As of its last event before the window. */
struct excerpt_thread {
    vtime_t at;
    struct event *under_way; /* a barrier's `amount` is the number of its meeting */
    size_t count;
};

static struct excerpt_thread *thread_of(struct excerpt *excerpt, uint32_t id) {
    uint32_t *place = map_at(&excerpt->places, id);
    if (!*place) {
        APPEND(excerpt->threads, excerpt->thread_count);
        *place = (uint32_t)excerpt->thread_count;
    }
    return &excerpt->threads[*place - 1];
}

static int64_t meeting_at(const struct excerpt *excerpt, const struct event *arrival) {
    return map_get(&excerpt->arrivals, arrival->key) / vtime_max(arrival->count, 1);
}

/* The stacks from which threads first use a lock show which of them are a pool. */
static bool outlasts(const struct event *begun, const struct event *event) {
    if (begun->type == EVENT_BARRIER) {
        return event->type == EVENT_SAMPLE;
    }
    return event->type != EVENT_EXIT && (begun->type == EVENT_LOCK_USE ||
                                         event->type != EVENT_RELEASE || event->key != begun->key);
}

static void track(struct excerpt *excerpt, struct excerpt_thread *thread, struct event event) {
    size_t kept = 0;
    for (size_t index = 0; index < thread->count; index++) {
        if (outlasts(&thread->under_way[index], &event)) {
            thread->under_way[kept++] = thread->under_way[index];
        }
    }
    thread->count = kept;
    if (event.type == EVENT_BARRIER) {
        event.amount = meeting_at(excerpt, &event);
        ++*map_at(&excerpt->arrivals, event.key);
    }
    bool lasts = event.type == EVENT_ACQUIRE || event.type == EVENT_BARRIER;
    if (lasts ? kept < MOST_UNDER_WAY : event.type == EVENT_LOCK_USE && kept < MOST_USES) {
        *APPEND(thread->under_way, thread->count) = event;
    } else if (!kept) {
        free(thread->under_way);
        thread->under_way = NULL;
    }
}

static void drop(struct excerpt *excerpt, const struct event *event) {
    struct excerpt_thread *thread = thread_of(excerpt, event->thread);
    thread->at = vtime_max(thread->at, event->at);
    track(excerpt, thread, *event);
    excerpt->dropped++;
    excerpt->last_thread = event->thread;
    excerpt->from_clock = vtime_max(excerpt->from_clock, event->clock);
    excerpt->from_real_ns = vtime_max(excerpt->from_real_ns, event->real_ns);
}

static void repeat(struct excerpt *excerpt, struct writer *writer, struct event event) {
    event.at = event.clock = event.real_ns = event.amount = 0;
    event.cause = 0;
    writer_event(writer, &event);
    excerpt->repeated++;
}

void excerpt_open(struct excerpt *excerpt, struct writer *writer, int64_t real_ns) {
    /* Threads that compute send samples, so since the last event time has passed at the real rate.
     */
    excerpt->from_clock += vtime_max(0, real_ns - excerpt->from_real_ns);
    excerpt->from_real_ns = real_ns;
    excerpt->state = EXCERPT_OPEN;
    /* A recording needs an event, even if the program sleeps through it. */
    repeat(excerpt, writer, (struct event){.type = EVENT_WAKE, .thread = excerpt->last_thread});
    for (size_t index = 0; index < excerpt->thread_count; index++) {
        const struct excerpt_thread *thread = &excerpt->threads[index];
        for (size_t each = 0; each < thread->count; each++) {
            const struct event *begun = &thread->under_way[each];
            if (begun->type != EVENT_BARRIER || begun->amount == meeting_at(excerpt, begun)) {
                repeat(excerpt, writer, *begun);
            }
        }
    }
}

void excerpt_close(struct excerpt *excerpt, int64_t real_ns) {
    excerpt->to_real_ns = excerpt->state == EXCERPT_AWAITED ? 0 : real_ns;
    excerpt->state = EXCERPT_CLOSED;
}

static void rebase(const struct excerpt *excerpt, struct event *event) {
    uint32_t place = map_get(&excerpt->places, event->thread);
    event->at = vtime_max(0, event->at - (place ? excerpt->threads[place - 1].at : 0));
    event->clock = vtime_max(0, event->clock - excerpt->from_clock);
    if (event->type == EVENT_WAITED) {
        event->amount = vtime_min(event->amount, event->clock);
        /* What is left of a wait for another thread is no I/O. */
        event->flags |= event->cause && event->cause <= excerpt->dropped ? EVENT_UNAIMABLE : 0;
    }
    event->cause =
        event->cause > excerpt->dropped ? event->cause - excerpt->dropped + excerpt->repeated : 0;
}

void excerpt_add(struct excerpt *excerpt, struct writer *writer, struct event event) {
    event.at = vtime_min(vtime_max(event.at, 0), VTIME_NEVER);
    event.clock = vtime_min(vtime_max(event.clock, 0), VTIME_NEVER);
    event.real_ns = vtime_min(vtime_max(event.real_ns, 0), VTIME_NEVER);
    if (event.type == EVENT_KERNEL_WAIT) {
        /* These come late, so only their times tell. */
        if (excerpt->state == EXCERPT_AWAITED || event.real_ns <= excerpt->from_real_ns ||
            (excerpt->state == EXCERPT_CLOSED && event.real_ns > excerpt->to_real_ns)) {
            return;
        }
        event.amount = vtime_min(event.amount, event.real_ns - excerpt->from_real_ns);
    } else if (excerpt->state == EXCERPT_AWAITED) {
        drop(excerpt, &event);
        return;
    } else if (excerpt->state == EXCERPT_CLOSED) {
        return;
    } else if (excerpt->state == EXCERPT_OPEN) {
        rebase(excerpt, &event);
    }
    if (event.real_ns && excerpt->from_real_ns) {
        event.real_ns = vtime_max(event.real_ns - excerpt->from_real_ns, 1 << RECORDING_REAL_SHIFT);
    }
    writer_event(writer, &event);
}

void excerpt_free(struct excerpt *excerpt) {
    for (size_t index = 0; index < excerpt->thread_count; index++) {
        free(excerpt->threads[index].under_way);
    }
    free(excerpt->threads);
    map_free(&excerpt->places);
    map_free(&excerpt->arrivals);
}
