#include "simulator/sampling/escort.h"

#include "coordinator/vtime.h"
#include "simulator/sampling/tasks.h"

#include <stdlib.h>

/* With more, looking would take longer than the slack. */
enum { MOST_THREADS = 300 };

static const struct escorted *find(const struct escort *escort, pid_t id) {
    for (size_t index = 0; index < escort->count; index++) {
        if (escort->threads[index].id == id) {
            return &escort->threads[index];
        }
    }
    return NULL;
}

static int by_lead(const void *left, const void *right) {
    const struct escorted *a = left;
    const struct escorted *b = right;
    return a->runnable != b->runnable ? b->runnable - a->runnable
                                      : (a->lead_ns > b->lead_ns) - (a->lead_ns < b->lead_ns);
}

void escort_decide(struct escort *escort, struct escorted *now, size_t count, unsigned host_cores) {
    int64_t least_ns = VTIME_NEVER;
    for (struct escorted *thread = now; thread < now + count; thread++) {
        const struct escorted *before = find(escort, thread->id);
        bool steady =
            before && before->runnable && thread->runnable && thread->waits <= before->waits;
        thread->lead_ns = steady ? before->lead_ns + thread->cpu_ns - before->cpu_ns : VTIME_NEVER;
        least_ns = vtime_min(least_ns, thread->lead_ns);
    }
    for (struct escorted *thread = now; thread < now + count; thread++) {
        thread->lead_ns = thread->lead_ns == VTIME_NEVER ? 0 : thread->lead_ns - least_ns;
    }
    qsort(now, count, sizeof *now, by_lead);
    for (size_t index = 0; index < count; index++) {
        now[index].held = index >= host_cores && now[index].lead_ns > ESCORT_SLACK_NS;
    }
    free(escort->threads);
    *escort = (struct escort){now, count};
}

bool escort_follow(struct escort *escort, struct freezer *freezer, pid_t process,
                   unsigned host_cores) {
    struct escorted *now = must_allocate(MOST_THREADS, sizeof *now);
    size_t count = 0;
    size_t runnable = 0;
    DIR *listing = tasks_open(process);
    for (pid_t id; count < MOST_THREADS && (id = tasks_next(listing));) {
        now[count++].id = id;
    }
    tasks_close(listing);
    count = count > host_cores && count < MOST_THREADS ? count : 0;
    for (struct escorted *thread = now; thread < now + count; thread++) {
        char state = tasks_state(process, thread->id);
        thread->runnable = state == 'R' || (state == 't' && freezer_holds(freezer, thread->id));
        runnable += thread->runnable;
        if (thread->runnable) {
            thread->cpu_ns = tasks_cpu_ns(process, thread->id);
            /* Each stop of ours is a wait to the kernel. */
            thread->waits = tasks_figure(process, thread->id, "voluntary_ctxt_switches") -
                            map_get(&freezer->stops, (uint64_t)thread->id);
        }
    }
    escort_decide(escort, now, count, host_cores);
    pid_t held[MOST_THREADS];
    size_t held_count = 0;
    for (size_t index = 0; index < count; index++) {
        held[held_count] = now[index].id;
        held_count += now[index].held;
    }
    freezer_hold(freezer, process, held, held_count);
    return runnable > host_cores;
}
