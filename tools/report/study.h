/* All that a report can draw on: a stored result, its source files and, if it has one, its
 * recording, in which the ranked changes can be replayed again. */
#ifndef TOOLS_REPORT_STUDY_H
#define TOOLS_REPORT_STUDY_H

#include "tools/analysis/replay.h"
#include "tools/report/findings.h"
#include "tools/report/sources.h"

#include <stdio.h>

struct change {
    const struct finding *finding;
    struct supposition supposition; /* with the effects of the finding's warp */
};

struct study {
    const json_t *result;
    struct findings findings;
    struct sources sources;
    json_t *notes; /* sentences on what the report lacks */

    bool recorded; /* otherwise the rest is empty */
    struct recording recording;
    struct script script;
    struct change *changes; /* best first */
    size_t change_count;
};

/* Borrows the result. The caller then initialises the sources. */
void study_init(struct study *study, const json_t *result);
bool study_load_recording(struct study *study, const char *path, struct error *error);
void study_free(struct study *study);

void study_note(struct study *study, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* How many of the best changes, up to `most`, can have this many replays each in a few seconds. */
size_t study_affordable(const struct study *study, size_t replays, size_t most);

/* A question on the result's cores. A null change is none. */
struct question study_question(const struct study *study, const struct change *change);

enum { STUDY_CURVE_STEPS = 10 };

/* The program's time as more and more of a change's cost is removed; zero where it is unknown. */
struct curve {
    double seconds[STUDY_CURVE_STEPS + 1];
};

/* For as many of the best changes as it can afford. The caller frees them. */
struct curve *study_curves(const struct study *study, size_t *count);

/* "thread 2 (worker)", given usage_of_threads. The caller frees it. */
char *study_thread_name(const struct function *const *roots, uint32_t thread);

/* The name of the lock with this key in the recording. */
const char *study_lock_name(const struct study *study, uint32_t key);

/* Where a finding's line is now, and what to say about that. */
struct whereabouts {
    const struct source *source; /* null if the finding has no place */
    unsigned line;
    const char *note; /* as source_note */
};
struct whereabouts study_locate(struct study *study, const struct finding *finding);

#endif
