/* What each thread did in one replay, and the chain of work and waits that set its length. */
#ifndef TOOLS_ANALYSIS_TRACE_H
#define TOOLS_ANALYSIS_TRACE_H

#include "coordinator/cores.h"

#include <stddef.h>

enum activity {
    ACTIVITY_COMPUTING, /* or runnable, where threads outnumber cores */
    ACTIVITY_LOCK_WAIT,
    ACTIVITY_THREAD_WAIT,
    ACTIVITY_OUTSIDE,
    ACTIVITY_STARTING,
    ACTIVITIES,
};

/* A thread's stints follow each other without gaps. They are numbered from 1. */
struct stint {
    enum activity activity;
    uint32_t thread;
    uint32_t step;
    uint32_t lock;     /* the key that it holds or waits for; see also `idle_ns` */
    uint32_t previous; /* in the same thread */
    uint32_t waker;    /* the stint in which another thread ended this one, at `woken_at` */
    vtime_t from;
    vtime_t to;
    vtime_t woken_at;
    vtime_t held_ns; /* the part of its computing that is under a lock */
    vtime_t idle_ns; /* the part that is really many short waits, for `lock` above all */
    vtime_t critical_from;
    vtime_t critical_to; /* equal if it is off the critical path */
};

/* Starts zeroed. Times are in work until trace_finish, and in target time afterwards. */
struct trace {
    struct stint *stints;
    size_t count;  /* with the unused first */
    uint32_t last; /* the stint that ends the execution */
    vtime_t end;
    struct trace_point {
        vtime_t work;
        vtime_t time;
    } * points;
    size_t point_count;
};

/* Notes how work and time correspond, wherever that may change. */
void trace_add_point(struct trace *trace, const struct cores_view *now);

/* Returns its number, which is that of its predecessor if it only prolongs that. */
uint32_t trace_add(struct trace *trace, const struct stint *stint);

/* Cuts everything off at work `end`, which the points must have reached. */
void trace_finish(struct trace *trace, vtime_t end);

void trace_free(struct trace *trace);

#endif
