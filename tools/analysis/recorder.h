/* Turns the runtime's events into a recording: stacks become frames, and locks get their names. */
#ifndef TOOLS_ANALYSIS_RECORDER_H
#define TOOLS_ANALYSIS_RECORDER_H

#include "common/map.h"
#include "common/session.h"
#include "tools/analysis/excerpt.h"

/* Zeroed, but for the first four. */
struct recorder {
    struct writer *writer;
    struct space *space;
    const struct session *session;
    struct excerpt excerpt;

    struct map nodes_of_places; /* by caller's node and place */
    struct map nodes_of_sites;
    struct map names_of_locks; /* by address and label */
    uint32_t names_of_labels[STREAM_LABELS];
    uint64_t regions_named;
    uint64_t samples;
    uint64_t partial_stacks; /* of samples */
};

/* `event` came from the program's memory, and may hold anything. `snapshot` may be null. */
void recorder_add(struct recorder *recorder, struct event event, const struct snapshot *snapshot);

/* Once the program has ended: its regions' totals and its counts of calls. */
void recorder_finish(struct recorder *recorder);

void recorder_free(struct recorder *recorder);

/* The frames of a snapshot, innermost first. Returns how many. */
size_t recorder_frames(struct space *space, const struct snapshot *snapshot,
                       struct frame frames[RECORDING_MAX_DEPTH]);

#endif
