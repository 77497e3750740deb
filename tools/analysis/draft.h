/* What the stages of script_build share. */
#ifndef TOOLS_ANALYSIS_DRAFT_H
#define TOOLS_ANALYSIS_DRAFT_H

#include "tools/analysis/script.h"

enum note_flag {
    NOTE_DROPPED = 1,
    NOTE_NEEDED = 2,         /* some event comes after it */
    NOTE_ARRIVAL_NEEDED = 4, /* some event comes after the start of this wait */
    NOTE_POLLS = 8,
    NOTE_BRIEF = 16,
    NOTE_TASK = 32,
    NOTE_BLIND_SPIN = 64,
};

/* What we have learnt of an event. */
struct note {
    uint32_t after;
    uint32_t loosely_after;
    uint32_t other; /* for a lock's event, the other end of the hold; for a barrier, the meeting */
    uint32_t step;
    uint32_t flags;
};

/* A thread that polls goes on from `event` once `after` has happened, or has begun if it is a wait.
 */
struct poll_end {
    uint32_t event;
    uint32_t after;
};

struct list {
    uint32_t *events;
    uint32_t count;
};

struct draft {
    struct script *script;
    struct recording *recording;
    struct event *events;
    size_t recorded_count; /* later events were made from the kernel's waits */
    struct note *notes;
    struct list *actions; /* by thread, in its order */
    struct list *samples;
    bool *watched;              /* by thread: the kernel has told of its waits */
    bool *conditional;          /* by key */
    struct poll_end *poll_ends; /* in the order of the threads and their events */
    size_t poll_end_count;
    vtime_t *positions; /* by step: `at` and `clock` when it acted in the recording */
    vtime_t *clocks;
    uint32_t *sample_cells; /* by event */
};

#define FOR_EACH_THREAD(thread, draft)                                                             \
    for (uint32_t thread = 1; (thread) < (draft)->recording->thread_count; (thread)++)

/* Whether a step waits for nothing but locks and slight delays. */
static inline bool step_runs_freely(const struct step *step) {
    enum { SLIGHT_NS = 1000000 };
    return step->type == STEP_PASS || step->type == STEP_LOAD || step->type == STEP_HOLDS ||
           step->type == STEP_TAKE || step->type == STEP_GIVE ||
           (step->type == STEP_SLEEP && step->amount < SLIGHT_NS);
}

/* In this order. */
void draft_add_kernel_waits(struct recording *recording);
void draft_find_polling(struct draft *draft);
void draft_find_pools(struct draft *draft);
void draft_find_order(struct draft *draft);
void draft_make_steps(struct draft *draft);
void draft_make_cells(struct draft *draft);
void draft_find_crews(struct draft *draft);
void draft_find_followers(struct draft *draft);

#endif
