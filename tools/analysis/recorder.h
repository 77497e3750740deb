/* Turns the runtime's events into a recording: stacks become frames, and locks get their names. */
#ifndef TOOLS_ANALYSIS_RECORDER_H
#define TOOLS_ANALYSIS_RECORDER_H

#include "common/map.h"
#include "common/session.h"
#include "tools/analysis/excerpt.h"

/* Zeroed, but for the first three. */
struct recorder {
    struct writer *writer;
    const struct session *session;
    struct excerpt excerpt;

    struct map nodes_of_places; /* by caller's node and place */
    struct map nodes_of_sites;
    struct map names_of_locks; /* by address and label */
    uint32_t names_of_labels[STREAM_LABELS];
    uint64_t *calls_taken; /* by place in the session's table; null until there are any */
    uint64_t regions_named;
    uint64_t samples;
    uint64_t partial_stacks; /* of samples */
};

/* `event` came from the program's memory, and may hold anything. `space` is that of its process,
 * and all are relatives. `snapshot` may be null. */
void recorder_add(struct recorder *recorder, struct space *space, struct event event,
                  const struct snapshot *snapshot);

/* As an image ends. Calls are counted by address alone, so it takes the new ones that lie in its
 * code. They cannot be cut to a window, and one has none. */
void recorder_take_calls(struct recorder *recorder, struct space *space);

/* Once the program has ended: the totals of its regions, with their counters included. */
void recorder_finish(struct recorder *recorder, const struct session_region *regions, size_t count);

void recorder_free(struct recorder *recorder);

/* The variable that holds the lock with this key in the stream, or null. */
const char *recorder_variable(struct space *space, uint64_t key);

/* The frames of a snapshot, innermost first. Returns how many. */
size_t recorder_frames(struct space *space, const struct snapshot *snapshot,
                       struct frame frames[RECORDING_MAX_DEPTH]);

#endif
