#include "coordinator/lock.h"

#include "coordinator/queues.h"

enum {
    SAMPLE_USES = 32,
    BUSY_ONE_IN = 64,   /* held for less of the time than this, a lock seldom makes anyone wait */
    ORDER_SWITCHES = 4, /* a hold worth this many thread switches can afford to be ordered */
    MAX_RETRIES = 32,   /* a waiter that loses this often takes the first free moment */
    MEAN_WEIGHT = 16,   /* of the running mean of holds */
    DEBT_LUMP_CALLS = 64,
    VICTIMS_PER_TRY = 4, /* timelines looked at for one that is out of use */
};

static struct lock_record *ways_of(struct lock_table *table, uintptr_t key) {
    return &table->records[key_hash(key, LOCK_RECORD_BITS) & ~(uint64_t)(LOCK_WAYS - 1)];
}

static void reset(struct lock_record *record, uintptr_t key) {
    /* Field by field: another thread may hold the guard. */
    record->key = key;
    record->busy_from = record->busy_to = record->sample_from = 0;
    record->sample_ns = record->owner = record->hold_ns = record->debt_ns = 0;
    record->writers_waiting = record->timeline = record->sample_uses = 0;
    record->label = 0;
    record->signals = record->conditional = record->contended = record->last_shared = false;
}

struct lock_record *lock_find(struct lock_table *table, uintptr_t key) {
    struct lock_record *ways = ways_of(table, key);
    struct lock_record *oldest = ways;
    for (struct lock_record *way = ways; way < ways + LOCK_WAYS; way++) {
        if (way->key == key) {
            return way;
        }
        if (oldest->key && (!way->key || way->busy_to < oldest->busy_to)) {
            oldest = way;
        }
    }
    reset(oldest, key);
    return oldest;
}

void lock_forget(struct lock_table *table, uintptr_t key) {
    struct lock_record *ways = ways_of(table, key);
    for (struct lock_record *way = ways; way < ways + LOCK_WAYS; way++) {
        if (way->key == key) {
            reset(way, 0);
        }
    }
}

static vtime_t long_hold_ns(const struct lock_table *table) {
    return ORDER_SWITCHES * table->costs->switch_ns;
}

bool lock_wants_order(const struct lock_table *table, const struct lock_record *record) {
    return record->signals || (record->contended && record->hold_ns > long_hold_ns(table));
}

static struct lock_timelines *timelines_of(struct lock_table *table, struct lock_record *record) {
    uint8_t index = record->timeline;
    struct lock_timelines *lines = index ? &table->timelines[index - 1] : NULL;
    return lines && atomic_load_explicit(&lines->key, memory_order_relaxed) == record->key ? lines
                                                                                           : NULL;
}

/* A timeline whose lock has gone quiet needs no clearing: all that it holds is in the past. */
static void borrow_timelines(struct lock_table *table, struct lock_record *record, vtime_t now) {
    for (int tries = 0; tries < VICTIMS_PER_TRY; tries++) {
        uint32_t index = atomic_fetch_add(&table->next_victim, 1) % LOCK_TIMELINES;
        struct lock_timelines *lines = &table->timelines[index];
        uintptr_t key = atomic_load(&lines->key);
        const struct lock_record *user = lines->record;
        bool in_use = user && user->key == key && user->timeline == index + 1 &&
                      user->busy_to + TIMELINE_SPAN_NS > now;
        if (!in_use && atomic_compare_exchange_strong(&lines->key, &key, record->key)) {
            lines->record = record;
            record->timeline = (uint8_t)(index + 1);
            timeline_mark(record->last_shared ? &lines->readers : &lines->writers,
                          record->busy_from, record->busy_to);
            return;
        }
    }
}

/* Watches a lock that changes hands, and gives it a timeline while it is busy. */
static void sample(struct lock_table *table, struct lock_record *record,
                   const struct lock_hold *hold, vtime_t length) {
    if (!record->sample_from) {
        record->sample_from = hold->from;
    }
    record->sample_ns += (uint32_t)vtime_min(length, UINT32_MAX / SAMPLE_USES);
    if (++record->sample_uses < SAMPLE_USES) {
        return;
    }
    bool busy = (vtime_t)record->sample_ns * BUSY_ONE_IN > hold->to - record->sample_from;
    if (busy && !timelines_of(table, record)) {
        borrow_timelines(table, record, hold->to);
    }
    record->sample_from = timelines_of(table, record) ? hold->to : 0;
    record->sample_ns = record->sample_uses = 0;
}

/* What a hold starting at `start` runs into: how long one of the two would wait, and whether it is
 * this one. If this one came first the other should have waited, but has moved on; so this pays. */
struct clash {
    vtime_t waited_ns;
    bool came_second;
};

static struct clash clash_with_stretch(const struct lock_record *record,
                                       const struct lock_hold *hold, vtime_t start,
                                       vtime_t length) {
    if ((hold->shared && record->last_shared) || record->owner == hold->thread ||
        start >= record->busy_to || start + length <= record->busy_from) {
        return (struct clash){0};
    }
    if (start >= record->busy_from) {
        return (struct clash){record->busy_to - start, true};
    }
    return (struct clash){vtime_min(start + length, record->busy_to) - record->busy_from, false};
}

static struct clash clash_with_timeline(const struct timeline *timeline, vtime_t start,
                                        vtime_t length) {
    vtime_t free_at = timeline_next_free(timeline, start);
    if (free_at > start) {
        return (struct clash){free_at - start, true};
    }
    vtime_t end = start + length;
    vtime_t busy_at = timeline_next_busy(timeline, start, end);
    return (struct clash){vtime_max(0, end - busy_at), false};
}

static struct clash find_clash(const struct lock_record *record, const struct lock_timelines *lines,
                               const struct lock_hold *hold, vtime_t start, vtime_t length) {
    if (!lines || record->busy_to - record->busy_from > TIMELINE_SPAN_NS / 2) {
        return clash_with_stretch(record, hold, start, length);
    }
    struct clash clash = clash_with_timeline(&lines->writers, start, length);
    if (!clash.waited_ns && !hold->shared) {
        clash = clash_with_timeline(&lines->readers, start, length);
    }
    return clash;
}

/* Plays out the wait as a futex lock would: sleep, be woken, and lose again to any thread that
 * barged in meanwhile. Returns when the hold starts. */
static vtime_t contend(const struct costs *costs, struct lock_record *record,
                       const struct lock_timelines *lines, const struct lock_hold *hold,
                       vtime_t length, struct lock_charge *charge) {
    vtime_t start = hold->from;
    vtime_t delay_ns = 0;
    vtime_t most_ns = VTIME_NEVER;
    for (int tries = 0; tries < MAX_RETRIES && delay_ns < most_ns; tries++) {
        struct clash clash = find_clash(record, lines, hold, start, length);
        if (!clash.waited_ns) {
            break;
        }
        struct wake_cost wake = hold->spins ? (struct wake_cost){.latency_ns = costs->line_ns}
                                            : costs_wake(costs, clash.waited_ns);
        if (hold->limit) {
            most_ns = (vtime_t)(hold->limit - 1) * (length + wake.latency_ns);
        }
        charge->collided = true;
        delay_ns = vtime_min(most_ns, delay_ns + clash.waited_ns + wake.latency_ns);
        record->debt_ns += (uint32_t)vtime_min(wake.waker_ns, UINT32_MAX - record->debt_ns);
        record->debtor_not = hold->thread;
        if (!clash.came_second) {
            break;
        }
        start = hold->from + delay_ns;
    }
    if (charge->collided) {
        /* Having waited, it cannot know that nobody else does: its release enters the kernel. */
        charge->busy_ns += hold->spins ? delay_ns : costs->syscall_ns;
        charge->idle_ns = hold->spins ? 0 : delay_ns;
    }
    return start;
}

static void remember(struct lock_table *table, struct lock_record *record,
                     const struct lock_hold *hold, vtime_t start, vtime_t length, bool collided) {
    struct lock_timelines *lines = timelines_of(table, record);
    if (lines && (hold->shared || hold->ordered || hold->limit)) {
        timeline_mark(hold->shared ? &lines->readers : &lines->writers, start, start + length);
    } else if (lines) {
        timeline_reserve(&lines->writers, start, length);
    }
    bool joins = collided || (hold->shared && record->last_shared && start < record->busy_to);
    if (joins && (!lines || length > TIMELINE_SPAN_NS / 4)) {
        record->busy_from = vtime_min(record->busy_from, hold->from);
        record->busy_to = vtime_max(record->busy_to, start + length);
    } else {
        record->busy_from = start;
        record->busy_to = start + length;
    }
    record->last_shared = hold->shared;
    record->owner = hold->thread;
}

/* Whether another thread held the lock since this one last did. On the target that can be so even
 * when the host ran this thread's holds back to back. */
static bool changed_hands(const struct lock_record *record, const struct lock_timelines *lines,
                          const struct lock_hold *hold) {
    if (record->owner != hold->thread) {
        return record->owner != 0;
    }
    return lines && record->busy_to < hold->from &&
           timeline_next_busy(&lines->writers, record->busy_to, hold->from) < hold->from;
}

struct lock_charge lock_book(struct lock_table *table, struct lock_record *record,
                             const struct lock_hold *hold) {
    const struct costs *costs = table->costs;
    struct lock_timelines *lines = timelines_of(table, record);
    struct lock_charge charge = {0};
    bool moved = changed_hands(record, lines, hold);
    if (moved && hold->moves_line && hold->rival_share) {
        charge.busy_ns += costs->line_ns;
    }
    if (hold->limit == 1) {
        /* As good as a lock of its own: it meets no other hold, and none meets it. */
        record->owner = hold->thread;
        record->sample_from = moved || record->sample_from ? hold->to : 0;
        return charge;
    }
    bool owes = record->debtor_not != hold->thread;
    uint32_t debt_ns = owes ? record->debt_ns : 0;

    /* With more threads than cores, a rival meets this hold only if it is on a core meanwhile. */
    vtime_t held_ns = hold->to - hold->from;
    vtime_t length = vtime_scale(held_ns, hold->rival_share);
    vtime_t start = hold->from;
    if (!hold->ordered && hold->rival_share) {
        start = contend(costs, record, lines, hold, length, &charge);
    }
    /* A holder makes its wake-up call during the collision, which is one upset to the threads'
     * rhythm. Paid at any other moment it would be a second, and upsets would multiply without end.
     * So it is paid with a collision of one's own, or seldom. */
    if (charge.collided || debt_ns > DEBT_LUMP_CALLS * costs->syscall_ns) {
        charge.busy_ns += debt_ns;
        record->debt_ns -= debt_ns;
    }
    record->contended |= charge.collided;
    /* Clipped, so that one long hold does not put a fast lock in order. */
    vtime_t clipped_ns = vtime_min(held_ns, 4 * long_hold_ns(table));
    record->hold_ns =
        (uint32_t)(record->hold_ns + (clipped_ns - (vtime_t)record->hold_ns) / MEAN_WEIGHT);
    remember(table, record, hold, start, length, charge.collided);
    if (moved || record->sample_from) {
        sample(table, record, hold, length);
    }
    return charge;
}
