/* Queues of waiting actors, by key. The caller serialises all calls but queues_maybe_waiting. */
#ifndef COORDINATOR_QUEUES_H
#define COORDINATOR_QUEUES_H

#include "coordinator/actor.h"

#include <stdatomic.h>

enum { QUEUES_BITS = 12 };

struct queue {
    struct actor *first;
    struct actor *last;
    _Atomic uint32_t interest;
};

struct queues {
    struct queue buckets[1 << QUEUES_BITS];
};

static inline uint64_t key_hash(uintptr_t key, int bits) {
    return (key * UINT64_C(0x9e3779b97f4a7c15)) >> (64 - bits);
}

static inline struct queue *queues_bucket(struct queues *queues, uintptr_t key) {
    return &queues->buckets[key_hash(key, QUEUES_BITS)];
}

/* Lets a releasing thread skip the coordinator. A thread about to wait declares its interest and
 * then tries once more, so one of the two always sees the other. */
static inline bool queues_maybe_waiting(struct queues *queues, uintptr_t key) {
    return atomic_load(&queues_bucket(queues, key)->interest) != 0;
}

static inline void queues_declare(struct queues *queues, uintptr_t key, int change) {
    atomic_fetch_add(&queues_bucket(queues, key)->interest, (uint32_t)change);
}

/* Blocked actors queue in order of arrival, as on a futex; stalled ones in order of their clocks.
 */
void queues_add(struct queues *queues, struct actor *actor);
void queues_remove(struct queues *queues, struct actor *actor);

/* Empties every queue. The interest stays, which only costs a releasing thread a look. */
void queues_clear(struct queues *queues);

/* The first actor waiting on `key` after `after`, or from the start if that is null. */
struct actor *queues_next(struct queues *queues, uintptr_t key, const struct actor *after);

#endif
