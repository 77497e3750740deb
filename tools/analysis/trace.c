#include "tools/analysis/trace.h"

#include "common/error.h"

#include <stdlib.h>

static vtime_t lag(const struct trace_point *point) { return point->time - point->work; }

/* While every thread has a core, two points describe any length of time. */
void trace_add_point(struct trace *trace, const struct cores_view *now) {
    struct trace_point point = {now->work, now->time};
    size_t count = trace->point_count;
    if (count && point.work <= trace->points[count - 1].work) {
        return;
    }
    if (count > 1 && lag(&trace->points[count - 2]) == lag(&point)) {
        trace->points[count - 1] = point;
    } else {
        *APPEND(trace->points, trace->point_count) = point;
    }
}

uint32_t trace_add(struct trace *trace, const struct stint *stint) {
    if (!trace->count) {
        *APPEND(trace->stints, trace->count) = (struct stint){0};
    }
    struct stint *before = &trace->stints[stint->previous];
    if (stint->previous && stint->activity == ACTIVITY_COMPUTING &&
        before->activity == ACTIVITY_COMPUTING && before->step == stint->step &&
        (before->lock == stint->lock || !before->idle_ns || !stint->idle_ns)) {
        before->lock = stint->idle_ns ? stint->lock : before->lock;
        before->to = stint->to;
        before->held_ns += stint->held_ns;
        before->idle_ns += stint->idle_ns;
        return stint->previous;
    }
    *APPEND(trace->stints, trace->count) = *stint;
    return (uint32_t)trace->count - 1;
}

static vtime_t time_at(const struct trace *trace, vtime_t work) {
    size_t low = 0;
    for (size_t high = trace->point_count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(trace->points[middle].work <= work ? &low : &high) = middle;
    }
    const struct trace_point *point = &trace->points[low];
    double pace = low + 1 < trace->point_count ? (double)(point[1].time - point->time) /
                                                     (double)(point[1].work - point->work)
                                               : 1;
    return point->time + (vtime_t)((double)(work - point->work) * pace);
}

static void convert(const struct trace *trace, struct stint *stint, vtime_t end) {
    double work_ns = (double)vtime_max(1, stint->to - stint->from);
    stint->from = time_at(trace, vtime_min(stint->from, end));
    stint->to = time_at(trace, vtime_min(stint->to, end));
    stint->woken_at = time_at(trace, vtime_min(stint->woken_at, end));
    double stretch = (double)(stint->to - stint->from) / work_ns;
    stint->held_ns = (vtime_t)((double)stint->held_ns * stretch);
    stint->idle_ns = (vtime_t)((double)stint->idle_ns * stretch);
}

/* Back from the end: along one thread, until a wait leads to the thread that ended it. */
static void mark_critical_path(struct trace *trace) {
    vtime_t until = trace->end;
    for (uint32_t index = trace->last; index;) {
        struct stint *stint = &trace->stints[index];
        bool woken = stint->waker && stint->woken_at >= stint->from;
        stint->critical_to = vtime_min(stint->to, until);
        until = stint->critical_from =
            vtime_min(stint->critical_to, woken ? stint->woken_at : stint->from);
        index = woken ? stint->waker : stint->previous;
    }
}

void trace_finish(struct trace *trace, vtime_t end) {
    if (!trace->count) {
        return;
    }
    trace->end = time_at(trace, end);
    for (size_t index = 1; index < trace->count; index++) {
        convert(trace, &trace->stints[index], end);
    }
    mark_critical_path(trace);
}

void trace_free(struct trace *trace) {
    free(trace->stints);
    free(trace->points);
    *trace = (struct trace){0};
}
