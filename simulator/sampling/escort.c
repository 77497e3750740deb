#include "simulator/sampling/escort.h"

#include "coordinator/vtime.h"
#include "simulator/sampling/tasks.h"

#include <stdlib.h>

static struct map places_of(const struct escort *escort) {
    struct map places = {0};
    for (size_t index = 0; index < escort->count; index++) {
        *map_at(&places, (uint64_t)escort->threads[index].id) = (uint32_t)index + 1;
    }
    return places;
}

static const struct escorted *find(const struct escort *escort, const struct map *places,
                                   pid_t id) {
    uint32_t place = map_get(places, (uint64_t)id);
    return place ? &escort->threads[place - 1] : NULL;
}

/* To change places costs a stop, so among the many that are nearly level, those that run stay. */
static int64_t rank_of(const struct escorted *thread) {
    return thread->lead_ns + (thread->held ? ESCORT_SLACK_NS / 2 : 0);
}

static int by_lead(const void *left, const void *right) {
    const struct escorted *a = left;
    const struct escorted *b = right;
    return a->runnable != b->runnable ? b->runnable - a->runnable
                                      : (rank_of(a) > rank_of(b)) - (rank_of(a) < rank_of(b));
}

void escort_decide(struct escort *escort, struct escorted *now, size_t count, unsigned host_cores) {
    struct map places = places_of(escort);
    int64_t least_ns = VTIME_NEVER;
    for (struct escorted *thread = now; thread < now + count; thread++) {
        const struct escorted *before = find(escort, &places, thread->id);
        bool steady = before && before->runnable && thread->runnable && !before->unread &&
                      !thread->unread && thread->waits <= before->waits;
        thread->lead_ns = steady ? before->lead_ns + thread->cpu_ns - before->cpu_ns : VTIME_NEVER;
        least_ns = vtime_min(least_ns, thread->lead_ns);
    }
    map_free(&places);
    for (struct escorted *thread = now; thread < now + count; thread++) {
        thread->lead_ns = thread->lead_ns == VTIME_NEVER ? 0 : thread->lead_ns - least_ns;
    }
    if (count) {
        qsort(now, count, sizeof *now, by_lead);
    }
    for (size_t index = 0; index < count; index++) {
        now[index].held = now[index].runnable && index >= host_cores &&
                          (now[index].lead_ns > ESCORT_SLACK_NS ||
                           index >= (size_t)ESCORT_MOST_FOR_A_CORE * host_cores);
    }
    free(escort->threads);
    *escort = (struct escort){now, count};
}

static void look_at(struct escorted *thread, const struct freezer *freezer, pid_t process) {
    char state = tasks_state(process, thread->id);
    thread->runnable = state == 'R' || (state == 't' && thread->held);
    if (thread->runnable) {
        thread->cpu_ns = tasks_cpu_ns(process, thread->id);
        /* Each stop of ours is a wait to the kernel. */
        thread->waits = tasks_figure(process, thread->id, "voluntary_ctxt_switches") -
                        map_get(&freezer->stops, (uint64_t)thread->id);
    }
}

bool escort_follow(struct escort *escort, struct freezer *freezer, pid_t process,
                   unsigned host_cores) {
    struct escorted *now = NULL;
    size_t count = 0;
    size_t runnable = 0;
    size_t at_large = 0;
    DIR *listing = tasks_open(process);
    for (pid_t id; (id = tasks_next(listing));) {
        APPEND(now, count)->id = id;
    }
    tasks_close(listing);
    count = count > host_cores ? count : 0;
    struct map places = places_of(escort);
    for (size_t index = 0; index < count; index++) {
        struct escorted *thread = &now[index];
        const struct escorted *before = find(escort, &places, thread->id);
        thread->held = freezer_holds(freezer, thread->id);
        if (thread->held && before && (before->stood || before->unread)) {
            *thread = *before;
        } else if (at_large > 2 * (size_t)ESCORT_MOST_FOR_A_CORE * host_cores) {
            /* In such a crowd we have no time to look. The freezer leaves sleepers alone. */
            thread->runnable = thread->unread = true;
        } else {
            look_at(thread, freezer, process);
        }
        thread->stood = thread->held;
        runnable += thread->runnable;
        at_large += thread->runnable && !thread->held;
    }
    map_free(&places);
    escort_decide(escort, now, count, host_cores);
    pid_t *held = must_allocate(count, sizeof *held);
    size_t held_count = 0;
    for (size_t index = 0; index < count; index++) {
        held[held_count] = now[index].id;
        held_count += now[index].held;
    }
    freezer_hold(freezer, process, held, held_count);
    free(held);
    return runnable > host_cores;
}
