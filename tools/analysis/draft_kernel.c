/* Places the kernel's waits, which have only real times, among each thread's own events. */
#include "tools/analysis/draft.h"

#include <stdlib.h>

/* Placing is good to about a sample's period. A much shorter wait would be tied to the wrong moment
 * of its waker, so it keeps its length instead. */
enum { TIED_WAIT_NS = 200000 };

struct moment {
    uint32_t thread;
    uint32_t event;
    int64_t real_ns;
    int64_t asleep_ns; /* that follow it */
    bool placed;
};

static int by_thread_and_time(const void *a, const void *b) {
    const struct moment *left = a;
    const struct moment *right = b;
    if (left->thread != right->thread) {
        return left->thread < right->thread ? -1 : 1;
    }
    if (left->real_ns != right->real_ns) {
        return left->real_ns < right->real_ns ? -1 : 1;
    }
    return left->event < right->event ? -1 : 1;
}

/* The moments from `first` to before `end` lie between two that are placed, or at a thread's end.
 * The thread is taken to have computed at an even rate while it was awake. */
static void place_between(struct event *events, const struct moment *first,
                          const struct moment *end, bool bounded) {
    const struct event *before = &events[first[-1].event];
    int64_t awake_ns = bounded ? end->real_ns - first[-1].real_ns : 0;
    for (const struct moment *moment = first; moment < end; moment++) {
        awake_ns -= moment->asleep_ns;
    }
    vtime_t computed_ns = bounded ? vtime_max(0, events[end->event].at - before->at) : 0;
    double rate = !bounded ? 1 : (double)computed_ns / (double)vtime_max(awake_ns, computed_ns + 1);
    int64_t asleep_ns = 0;
    for (const struct moment *moment = first; moment < end; moment++) {
        int64_t since_ns = moment->real_ns - first[-1].real_ns;
        vtime_t further_ns = (vtime_t)((double)vtime_max(0, since_ns - asleep_ns) * rate);
        further_ns = vtime_min(further_ns, bounded ? computed_ns : TIED_WAIT_NS);
        asleep_ns += moment->asleep_ns;
        events[moment->event].at = before->at + further_ns;
        events[moment->event].clock = before->clock + further_ns + asleep_ns;
    }
}

static void place(struct event *events, const struct moment *moments, size_t count) {
    for (size_t first = 1, end = 1; first < count; first = end = end + 1) {
        while (end < count && !moments[end].placed &&
               moments[end].thread == moments[first].thread) {
            end++;
        }
        bool bounded = end < count && moments[end].thread == moments[first].thread;
        if (end > first && moments[first - 1].thread == moments[first].thread) {
            place_between(events, &moments[first], &moments[end], bounded);
        }
    }
}

static struct moment moment_of(const struct recording *recording, uint32_t index) {
    const struct event *event = &recording->events[index];
    return (struct moment){event->thread, index, event->real_ns, 0, true};
}

/* Adds the recorded events on either side of the sorted `moments`, and returns the new count. */
static size_t add_neighbours(const struct recording *recording, size_t recorded_count,
                             struct moment *moments, size_t count) {
    struct cursor {
        size_t next; /* the thread's first moment with no event after it yet, plus one */
        uint32_t last_event;
        uint32_t last_added;
    } *cursors = must_allocate(recording->thread_count, sizeof *cursors);
    size_t total = count;
    for (size_t index = count; index > 0; index--) {
        cursors[moments[index - 1].thread].next = index;
    }
    for (uint32_t index = 1; index < recorded_count; index++) {
        const struct event *event = &recording->events[index];
        struct cursor *cursor = &cursors[event->thread];
        bool passed = false;
        while (event->real_ns && cursor->next &&
               moments[cursor->next - 1].real_ns < event->real_ns) {
            bool more = cursor->next < count && moments[cursor->next].thread == event->thread;
            cursor->next = more ? cursor->next + 1 : 0;
            passed = true;
        }
        if (passed && cursor->last_event != cursor->last_added) {
            moments[total++] = moment_of(recording, cursor->last_event);
        }
        if (passed) {
            moments[total++] = moment_of(recording, cursor->last_added = index);
        }
        cursor->last_event = event->real_ns ? index : cursor->last_event;
    }
    for (size_t thread = 1; thread < recording->thread_count; thread++) {
        if (cursors[thread].next && cursors[thread].last_event != cursors[thread].last_added) {
            moments[total++] = moment_of(recording, cursors[thread].last_event);
        }
    }
    free(cursors);
    return total;
}

void draft_add_kernel_waits(struct recording *recording) {
    if (!recording->kernel_wait_count) {
        return;
    }
    /* Each wait has two ends, and each of those two neighbours. */
    struct moment *moments = must_allocate(6 * recording->kernel_wait_count, sizeof *moments);
    size_t count = 0;
    size_t recorded_count = recording->event_count;
    for (size_t index = 0; index < recording->kernel_wait_count; index++) {
        const struct event *wait = &recording->kernel_waits[index];
        struct event waited = {.type = EVENT_WAITED,
                               .flags = EVENT_UNAIMABLE | EVENT_IN_KERNEL,
                               .thread = wait->thread,
                               .label = wait->label,
                               .amount = wait->amount};
        if (wait->count && wait->count != wait->thread && wait->amount >= TIED_WAIT_NS) {
            waited.cause = recording->event_count;
            moments[count++] =
                (struct moment){wait->count, (uint32_t)waited.cause, wait->real_ns, 0, false};
            *APPEND(recording->events, recording->event_count) =
                (struct event){.type = EVENT_WAKE, .thread = wait->count};
        }
        moments[count++] = (struct moment){wait->thread, (uint32_t)recording->event_count,
                                           wait->real_ns - wait->amount, wait->amount, false};
        *APPEND(recording->events, recording->event_count) = waited;
    }
    qsort(moments, count, sizeof *moments, by_thread_and_time);
    count = add_neighbours(recording, recorded_count, moments, count);
    qsort(moments, count, sizeof *moments, by_thread_and_time);
    place(recording->events, moments, count);
    free(moments);
}
