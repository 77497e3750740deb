/* Cuts a window out of the runtime's events, as events of their own that start at time zero.
 *
 * A thread that was there before has no EVENT_START in it. The holds and the arrivals at barriers
 * that were under way are repeated at its start, and waits are cut down to their part inside. */
#ifndef TOOLS_ANALYSIS_EXCERPT_H
#define TOOLS_ANALYSIS_EXCERPT_H

#include "common/map.h"
#include "tools/analysis/writer.h"

enum excerpt_state { EXCERPT_WHOLE, EXCERPT_AWAITED, EXCERPT_OPEN, EXCERPT_CLOSED };

/* Starts zeroed but for `state`, which is one of the first two. Real times count as events' do. */
struct excerpt {
    enum excerpt_state state;
    int64_t from_real_ns;
    int64_t to_real_ns;
    vtime_t from_clock; /* until it opens, the latest */
    uint32_t last_thread;
    uint64_t dropped;  /* events before it */
    uint64_t repeated; /* events that it starts with */
    struct map places; /* of threads, plus one */
    struct excerpt_thread *threads;
    size_t thread_count;
    struct map arrivals; /* ever, by barrier */
};

void excerpt_open(struct excerpt *excerpt, struct writer *writer, int64_t real_ns);
void excerpt_close(struct excerpt *excerpt, int64_t real_ns);

/* Takes every event, and writes those of the window. `label` is one that the writer gave. */
void excerpt_add(struct excerpt *excerpt, struct writer *writer, struct event event);

void excerpt_free(struct excerpt *excerpt);

#endif
