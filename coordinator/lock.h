/* What taking a lock costs on the target.
 *
 * A lock that only excludes need not be taken in virtual order. At each release the hold is known,
 * and the thread books it against the holds of the others, learning how long it would have waited.
 * A quiet lock remembers only its latest busy stretch; a busy one borrows a timeline.
 *
 * Records are hints about timing, kept in a table of fixed size: losing one to eviction, or to a
 * race, costs a little accuracy and nothing else. Any thread may call these functions at any time,
 * except that lock_book needs the record's guard. */
#ifndef COORDINATOR_LOCK_H
#define COORDINATOR_LOCK_H

#include "coordinator/costs.h"
#include "coordinator/timeline.h"

#include <stdatomic.h>
#include <stdbool.h>

enum { LOCK_RECORD_BITS = 14, LOCK_WAYS = 4, LOCK_TIMELINES = 128 };

struct lock_record {
    _Alignas(64) uintptr_t key;
    vtime_t busy_from; /* the latest stretch in which it was held, or waited for */
    vtime_t busy_to;
    vtime_t sample_from; /* since then it was held for `sample_ns` in `sample_uses` holds */
    uint32_t sample_ns;
    uint32_t owner;   /* the last thread to hold it */
    uint32_t hold_ns; /* a running mean */
    uint32_t debt_ns; /* wake-up calls that holders owe for booked waits */
    uint32_t debtor_not;
    uint16_t writers_waiting;
    uint16_t label;   /* the engine's name for it */
    uint8_t timeline; /* index plus one */
    uint8_t sample_uses;
    _Atomic uint8_t guard;
    bool signals;     /* the order of its holders carries information */
    bool conditional; /* because it guards a condition variable */
    bool contended;   /* threads have met at it */
    bool last_shared;
};

struct lock_timelines {
    _Alignas(64) _Atomic uintptr_t key;
    struct lock_record *record;
    _Alignas(64) struct timeline writers;
    struct timeline readers;
};

struct lock_table {
    const struct costs *costs;
    _Atomic uint32_t next_victim;
    struct lock_record records[1 << LOCK_RECORD_BITS];
    struct lock_timelines timelines[LOCK_TIMELINES];
};

struct lock_hold {
    uint32_t thread; /* not zero */
    vtime_t from;
    vtime_t to;
    bool shared;         /* a reader's */
    bool spins;          /* waiters spin, and nobody has to wake them */
    bool ordered;        /* taken in virtual order, so any wait is already on the clock */
    bool moves_line;     /* taking it from another thread costs a cache miss */
    uint32_t limit;      /* from an ordering warp: it meets at most limit - 1 rivals; 0 for none */
    ratio_t rival_share; /* see cores_rival_share */
};

struct lock_charge {
    vtime_t busy_ns;
    vtime_t idle_ns;
    bool collided;
};

struct lock_record *lock_find(struct lock_table *table, uintptr_t key);

/* The lock's memory is being reused. */
void lock_forget(struct lock_table *table, uintptr_t key);

/* Whether `lax` takes this lock in virtual order. Besides locks that signal, these are contended
 * ones held for so long that a thread switch at each use is affordable. */
bool lock_wants_order(const struct lock_table *table, const struct lock_record *record);

/* Whether a hold by this thread has no other thread to consider. */
static inline bool lock_is_alone(const struct lock_record *record, uint32_t thread) {
    return record->owner == thread && !record->sample_from;
}

/* Books such a hold, without the guard. */
static inline void lock_book_alone(struct lock_record *record, vtime_t from, vtime_t to,
                                   bool shared) {
    record->busy_from = from;
    record->busy_to = to;
    record->last_shared = shared;
}

struct lock_charge lock_book(struct lock_table *table, struct lock_record *record,
                             const struct lock_hold *hold);

#endif
