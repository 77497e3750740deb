/* Works out which event each one must come after. Each is an earlier one, so the recorded order is
 * always a way through. */
#include "tools/analysis/draft.h"

#include <stdlib.h>

enum {
    LEAST_CAPACITY = 1 << 16, /* a pipe's; a channel that was seen to hold more has that much */
    /* A lock that is held for less of all the computing than this would not fill up on any target,
     * so its short holds become single steps. */
    NEGLIGIBLE_ONE_IN = 512,
    BRIEF_NS = 16000,
};

/* Events, each with the count of bytes or posts up to its end. */
struct ledger {
    struct posting {
        uint32_t event;
        int64_t total;
    } * entries;
    size_t count;
    size_t next;
};

/* One address may have been several of these in turn. */
struct object {
    uint32_t release;         /* of a lock */
    uint32_t release_outside; /* by a thread in no pool */
    vtime_t held_ns;
    double held_squared;
    uint32_t exit;             /* of a thread with this handle */
    uint32_t meeting, arrived; /* at a barrier */
    struct ledger sent;        /* also a semaphore's posts */
    struct ledger received;
    int64_t capacity;
};

static int64_t total_of(const struct ledger *ledger) {
    return ledger->count ? ledger->entries[ledger->count - 1].total : 0;
}

static void enter(struct ledger *ledger, uint32_t event, int64_t amount) {
    int64_t total = total_of(ledger) + amount;
    *APPEND(ledger->entries, ledger->count) = (struct posting){event, total};
}

/* The event that brought the total to `total`, which never falls from one call to the next. */
static uint32_t reaching(struct ledger *ledger, int64_t total) {
    while (ledger->next < ledger->count && ledger->entries[ledger->next].total < total) {
        ledger->next++;
    }
    return total > 0 && ledger->next < ledger->count ? ledger->entries[ledger->next].event : 0;
}

static void follow(struct draft *draft, uint32_t event, uint32_t after) {
    bool made_up = event >= draft->recorded_count;
    if (after && (after < event || made_up) && !(draft->notes[after].flags & NOTE_DROPPED)) {
        draft->notes[event].after = after;
    }
}

/* Pairs the ends of each hold, and each write with its start. */
static void pair_up(struct draft *draft, struct object *objects, const struct list *list) {
    uint32_t open[64];
    size_t count = 0;
    uint32_t send = 0;
    for (uint32_t place = 0; place < list->count; place++) {
        uint32_t index = list->events[place];
        const struct event *event = &draft->events[index];
        if (event->type == EVENT_ACQUIRE && count < COUNT_OF(open)) {
            open[count++] = index;
        } else if (event->type == EVENT_SEND) {
            send = index;
        } else if (event->type == EVENT_SENT) {
            draft->notes[send].other = index;
        }
        for (size_t slot = count; event->type == EVENT_RELEASE && slot-- > 0;) {
            const struct event *start = &draft->events[open[slot]];
            if (start->key == event->key) {
                draft->notes[index].other = open[slot];
                draft->notes[open[slot]].other = index;
                objects[event->key].held_ns += event->at - start->at;
                objects[event->key].held_squared +=
                    (double)(event->at - start->at) * (double)(event->at - start->at);
                open[slot] = open[--count];
                break;
            }
        }
    }
    if (list->count) {
        draft->script->compute_ns += draft->events[list->events[list->count - 1]].at;
    }
}

static void count_bytes(struct draft *draft, struct object *objects) {
    for (uint32_t index = 1; index < draft->recorded_count; index++) {
        const struct event *event = &draft->events[index];
        struct object *object = &objects[event->key];
        if (event->type == EVENT_SEND && draft->notes[index].other) {
            /* All that was written before this began had found room. */
            int64_t waiting = total_of(&object->sent) - total_of(&object->received);
            object->capacity = vtime_max(object->capacity, waiting);
            enter(&object->sent, index, draft->events[draft->notes[index].other].amount);
        } else if (event->type == EVENT_RECEIVED) {
            /* Bytes that nobody saw written must not be taken for those of later writes. */
            int64_t waiting = total_of(&object->sent) - total_of(&object->received);
            enter(&object->received, index, vtime_min(event->amount, waiting));
        }
    }
}

static void order_channel(struct draft *draft, struct object *object) {
    int64_t capacity = vtime_max(object->capacity, LEAST_CAPACITY);
    for (size_t index = 0; index < object->received.count; index++) {
        const struct posting *read = &object->received.entries[index];
        follow(draft, read->event, reaching(&object->sent, read->total));
    }
    for (size_t index = 0; index < object->sent.count; index++) {
        const struct posting *write = &object->sent.entries[index];
        uint32_t sent = draft->notes[write->event].other;
        uint32_t read = reaching(&object->received, write->total - capacity);
        /* The writer can be out of the kernel before the reader has said what it read. */
        size_t next = object->received.next;
        follow(draft, sent, read > sent && next ? object->received.entries[next - 1].event : read);
    }
    object->sent.count = object->sent.next = 0;
}

/* Nothing but waking may happen inside. */
static bool is_brief(const struct draft *draft, const struct object *object, uint32_t acquire,
                     const uint32_t *waits_before) {
    uint32_t release = draft->notes[acquire].other;
    return release && object->held_ns < draft->script->compute_ns / NEGLIGIBLE_ONE_IN &&
           draft->events[release].at - draft->events[acquire].at < BRIEF_NS &&
           waits_before[release] == waits_before[acquire];
}

static void order_hold(struct draft *draft, struct object *object, uint32_t index,
                       const uint32_t *waits_before) {
    struct note *note = &draft->notes[index];
    if (draft->events[index].type == EVENT_ACQUIRE) {
        follow(draft, index, object->release);
        note->loosely_after = object->release_outside;
        if (!is_brief(draft, object, index, waits_before)) {
            return;
        }
        note->flags |= NOTE_BRIEF;
        draft->notes[note->other].flags |= NOTE_DROPPED;
    }
    object->release = index;
    if (!draft->script->threads[draft->events[index].thread].pool) {
        object->release_outside = index;
    }
}

static void order_event(struct draft *draft, struct object *object, uint32_t index) {
    struct script *script = draft->script;
    const struct event *event = &draft->events[index];
    struct ledger *posts = &object->sent;
    switch (event->type) {
    case EVENT_WAITED:
        follow(draft, index, (uint32_t)event->cause);
        break;
    case EVENT_START:
        if (draft->events[event->cause].type == EVENT_CREATE && !draft->notes[event->cause].other &&
            !script->threads[event->thread].spawned &&
            draft->events[event->cause].thread != event->thread) {
            draft->notes[event->cause].other = event->thread;
            script->threads[event->thread].spawned = true;
        }
        break;
    case EVENT_EXIT:
        object->exit = index;
        break;
    case EVENT_JOINED:
        follow(draft, index, object->exit);
        break;
    case EVENT_POST:
        enter(posts, index, 1);
        break;
    case EVENT_TAKE:
        /* Those that the semaphore started with go first. */
        if ((int64_t)(posts->count - posts->next) > event->amount) {
            follow(draft, index, posts->entries[posts->next++].event);
        }
        break;
    case EVENT_BARRIER:
        if (!object->arrived) {
            object->meeting = (uint32_t)script->meeting_count;
            APPEND(script->meetings, script->meeting_count);
        }
        draft->notes[index].other = object->meeting;
        script->meetings[object->meeting]++;
        object->arrived = object->arrived + 1 < event->count ? object->arrived + 1 : 0;
        break;
    default:
        break;
    }
}

/* For each event, how many of its thread's events up to it could have waited. */
static uint32_t *count_waits(const struct draft *draft) {
    uint32_t *counts = must_allocate(draft->recording->event_count, sizeof *counts);
    FOR_EACH_THREAD(thread, draft) {
        const struct list *list = &draft->actions[thread];
        for (uint32_t place = 0, count = 0; place < list->count; place++) {
            uint8_t type = draft->events[list->events[place]].type;
            count += type != EVENT_WAKE && type != EVENT_RELEASE && type != EVENT_HOLDS;
            counts[list->events[place]] = count;
        }
    }
    return counts;
}

/* As `make -j` does: it starts a job upon the end of one that ran beside the last such start. */
static bool deals_jobs(const struct draft *draft, const struct list *list) {
    uint32_t refill = 0;
    bool joined = false;
    bool overtaken = false;
    for (uint32_t place = 0; place < list->count; place++) {
        uint32_t index = list->events[place];
        uint32_t exit = draft->notes[index].after;
        if (draft->events[index].type == EVENT_JOINED && exit) {
            uint32_t start = draft->actions[draft->events[exit].thread].events[0];
            joined = true;
            overtaken |= draft->events[start].cause < refill;
        } else if (draft->events[index].type == EVENT_CREATE && joined) {
            if (overtaken) {
                return true;
            }
            refill = index;
            joined = false;
        }
    }
    return false;
}

void draft_find_order(struct draft *draft) {
    const struct recording *recording = draft->recording;
    struct object *objects = must_allocate(recording->key_count, sizeof *objects);
    uint32_t *waits_before = count_waits(draft);
    FOR_EACH_THREAD(thread, draft) { pair_up(draft, objects, &draft->actions[thread]); }
    count_bytes(draft, objects);
    for (size_t key = 0; key < recording->key_count; key++) {
        order_channel(draft, &objects[key]);
    }
    for (uint32_t index = 1; index < recording->event_count; index++) {
        const struct event *event = &draft->events[index];
        if (event->type != EVENT_ACQUIRE && event->type != EVENT_RELEASE) {
            order_event(draft, &objects[event->key], index);
        } else if (draft->conditional[event->key] && !(draft->notes[index].flags & NOTE_DROPPED)) {
            order_hold(draft, &objects[event->key], index, waits_before);
        }
    }
    for (size_t key = 0; key < recording->key_count; key++) {
        draft->script->locks[key].long_hold_ns =
            (vtime_t)(objects[key].held_squared / (double)(objects[key].held_ns + 1));
        free(objects[key].sent.entries);
        free(objects[key].received.entries);
    }
    FOR_EACH_THREAD(thread, draft) {
        draft->script->deals_jobs |= deals_jobs(draft, &draft->actions[thread]);
    }
    free(waits_before);
    free(objects);
}
