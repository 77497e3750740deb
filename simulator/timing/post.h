/* Under parallel timing, a core's caches are touched only by its lane: the host thread that runs
 * it. Other lanes write to that one. Any lane may send at any time. */
#ifndef SIMULATOR_TIMING_POST_H
#define SIMULATOR_TIMING_POST_H

#include "simulator/apart.h"
#include "simulator/machine.h"
#include "simulator/timing/latch.h"

enum { POST_MOST_LANES = 64 };

/* The arguments of caches_demote. */
struct letter {
    uint64_t line;
    uint16_t core;
    uint8_t state;
    bool taken;
};

/* Starts zeroed. */
struct post {
    uint8_t lanes[MACHINE_MOST_CORES]; /* by core; they change only while no lane runs */
    struct mailbox {
        APART atomic_bool latch;
        atomic_bool has_mail;
        struct letter *letters;
        size_t count;
    } boxes[POST_MOST_LANES];
};

void post_send(struct post *post, struct letter letter);

static inline bool post_has_mail(const struct post *post, unsigned lane) {
    return atomic_load_explicit(&post->boxes[lane].has_mail, memory_order_relaxed);
}

/* Takes the lane's letters, in the order of their sending. The caller frees them. */
struct letter *post_collect(struct post *post, unsigned lane, size_t *count);

#endif
