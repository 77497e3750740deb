/* When each thing that threads wait for in the kernel last happened, and who watches it.
 *
 * A thread that does something which may or may not end another's wait, such as closing one copy of
 * a pipe, leaves a stamp. A waiter that the kernel then wakes takes its time from that. Both tables
 * are caches: losing an entry costs a little accuracy. Changes need the engine's latch. */
#ifndef RUNTIME_STAMPS_H
#define RUNTIME_STAMPS_H

#include "coordinator/queues.h"

enum { STAMP_BITS = 13, STAMP_WAYS = 4, STAMP_WATCH_BITS = 12, STAMP_WATCH_WAYS = 16 };

struct stamp {
    uintptr_t key;
    vtime_t clock;
    uint64_t cause;
    uint64_t number; /* among all that were ever made or set */
    uint64_t peer; /* for the key of a Unix socket: the inode of the end that names its channels */
};

/* Whoever waits on `watcher` waits for `key` too. */
struct stamp_watch {
    uintptr_t key;
    uintptr_t watcher;
};

struct stamps {
    uint64_t count;
    struct stamp entries[1 << STAMP_BITS][STAMP_WAYS];
    struct stamp_watch watches[1 << STAMP_WATCH_BITS][STAMP_WATCH_WAYS];
};

static inline struct stamp *stamps_ways(struct stamps *stamps, uintptr_t key) {
    return stamps->entries[key_hash(key, STAMP_BITS)];
}

/* Null if there is none. */
static inline struct stamp *stamps_find(struct stamps *stamps, uintptr_t key) {
    struct stamp *ways = stamps_ways(stamps, key);
    for (struct stamp *way = ways; key && way < ways + STAMP_WAYS; way++) {
        if (way->key == key) {
            return way;
        }
    }
    return NULL;
}

/* Makes one if there is none, in place of the one least lately used. It has not been set. */
static inline struct stamp *stamps_at(struct stamps *stamps, uintptr_t key) {
    struct stamp *stamp = stamps_find(stamps, key);
    if (!stamp) {
        struct stamp *ways = stamp = stamps_ways(stamps, key);
        for (struct stamp *way = ways; way < ways + STAMP_WAYS; way++) {
            stamp = way->number < stamp->number ? way : stamp;
        }
        *stamp = (struct stamp){.key = key, .clock = -VTIME_NEVER, .number = ++stamps->count};
    }
    return stamp;
}

static inline void stamps_set(struct stamps *stamps, uintptr_t key, vtime_t clock, uint64_t cause) {
    struct stamp *stamp = stamps_at(stamps, key);
    stamp->clock = clock;
    stamp->cause = cause;
    stamp->number = ++stamps->count;
}

/* The next watch on `key` after `after`, or the first if that is null; null after the last. */
static inline struct stamp_watch *stamps_next_watch(struct stamps *stamps, uintptr_t key,
                                                    struct stamp_watch *after) {
    struct stamp_watch *ways = stamps->watches[key_hash(key, STAMP_WATCH_BITS)];
    for (struct stamp_watch *way = after ? after + 1 : ways; way < ways + STAMP_WATCH_WAYS; way++) {
        if (way->key == key) {
            return way;
        }
    }
    return NULL;
}

static inline void stamps_unwatch(struct stamps *stamps, uintptr_t key, uintptr_t watcher) {
    for (struct stamp_watch *way = NULL; (way = stamps_next_watch(stamps, key, way));) {
        way->key = way->watcher == watcher ? 0 : key;
    }
}

static inline void stamps_watch(struct stamps *stamps, uintptr_t key, uintptr_t watcher) {
    stamps_unwatch(stamps, key, watcher);
    struct stamp_watch *ways = stamps->watches[key_hash(key, STAMP_WATCH_BITS)];
    struct stamp_watch *way = ways;
    while (way < ways + STAMP_WATCH_WAYS && way->key) {
        way++;
    }
    if (way == ways + STAMP_WATCH_WAYS) {
        way = &ways[key_hash(key ^ watcher, STAMP_WATCH_BITS) % STAMP_WATCH_WAYS];
    }
    *way = (struct stamp_watch){key, watcher};
}

#endif
