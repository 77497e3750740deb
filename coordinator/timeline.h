/* When a lock is busy, over the last few milliseconds of virtual time: one bit for each slot.
 *
 * Threads book out of order, so each word carries the number of the stretch of time that it now
 * describes. Nothing is ever cleared, and a booking touches only the words that it covers. Time
 * that has left the ring counts as free. The caller serialises all calls on one timeline, but
 * for those that say they are racing. The simulator's ports are timelines too, with a cycle in a
 * slot. */
#ifndef COORDINATOR_TIMELINE_H
#define COORDINATOR_TIMELINE_H

#include "coordinator/vtime.h"

#include <stdbool.h>

enum {
    TIMELINE_SLOT_NS = 32,
    TIMELINE_WORD_SLOTS = 32,
    TIMELINE_WORDS = 4096,
    TIMELINE_SPAN_NS = TIMELINE_SLOT_NS * TIMELINE_WORD_SLOTS * TIMELINE_WORDS,
};

union timeline_word {
    uint64_t whole;
    struct {
        uint32_t number;
        uint32_t busy;
    };
};

struct timeline {
    union timeline_word words[TIMELINE_WORDS];
};

/* The first free moment at or after `from`. */
vtime_t timeline_next_free(const struct timeline *timeline, vtime_t from);

/* The first busy moment in [from, to), or `to`. */
vtime_t timeline_next_busy(const struct timeline *timeline, vtime_t from, vtime_t to);

/* Marks [from, to) busy, whatever is there. */
void timeline_mark(struct timeline *timeline, vtime_t from, vtime_t to);

/* Takes `length` of free time from `from` on, going round what is booked. Splitting a hold keeps a
 * saturated lock's capacity exact, where whole gaps only would leave it idle between bookings. */
void timeline_reserve(struct timeline *timeline, vtime_t from, vtime_t length);

/* The last two by slots. The second returns the first slot that it took. Threads may race in these
 * with no lock, and none takes a slot that another has. */
void timeline_fill(struct timeline *timeline, uint64_t slot, uint64_t end, bool racing);
uint64_t timeline_take(struct timeline *timeline, uint64_t slot, uint64_t count, bool racing);

/* A booking there will follow. This only spares the host a miss. */
static inline void timeline_expect(const struct timeline *timeline, uint64_t slot) {
    __builtin_prefetch(&timeline->words[slot / TIMELINE_WORD_SLOTS % TIMELINE_WORDS], 1);
}

#endif
