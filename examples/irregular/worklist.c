#include "worklist.h"

#include "pages.h"
#include "spin.h"
#include "team.h"

#include <warpsight.h>

struct queue {
    _Alignas(LINE_BYTES) atomic_bool lock;
    struct chunk *_Atomic first; /* atomic so that an empty queue need not be locked */
    struct chunk *last;
};

static struct queue queues[MOST_THREADS], all_aborted;
static _Thread_local struct queue own_aborted;
static _Thread_local struct chunk *filling, *recycled;
static _Thread_local struct stock stock;

static struct chunk *new_chunk(void) {
    struct chunk *chunk = recycled;
    if (chunk) {
        recycled = chunk->next;
    } else {
        chunk = pages_cut(&stock, sizeof *chunk);
    }
    chunk->next = NULL;
    chunk->count = 0;
    return chunk;
}

void worklist_recycle(struct chunk *chunk) {
    chunk->next = recycled;
    recycled = chunk;
}

static struct chunk *peek(const struct queue *queue) {
    return atomic_load_explicit(&queue->first, memory_order_relaxed);
}

static void append(struct queue *queue, struct chunk *chunk) {
    if (peek(queue)) {
        queue->last->next = chunk;
    } else {
        atomic_store_explicit(&queue->first, chunk, memory_order_relaxed);
    }
    queue->last = chunk;
}

static struct chunk *take(struct queue *queue) {
    struct chunk *chunk = peek(queue);
    if (chunk) {
        atomic_store_explicit(&queue->first, chunk->next, memory_order_relaxed);
    }
    return chunk;
}

static struct chunk *take_shared(struct queue *queue) {
    if (!peek(queue)) {
        return NULL;
    }
    spin_lock(&queue->lock);
    struct chunk *chunk = take(queue);
    spin_unlock(&queue->lock);
    return chunk;
}

void worklist_push(void *item) {
    if (!filling) {
        filling = new_chunk();
    }
    filling->items[filling->count++] = item;
    if (filling->count == CHUNK_ITEMS) {
        struct queue *queue = &queues[options.without[WORKLIST] ? 0 : team_member];
        spin_lock(&queue->lock);
        append(queue, filling);
        spin_unlock(&queue->lock);
        filling = NULL;
    }
}

static struct chunk *pop_central(void) {
    WARP_BEGIN("worklist");
    struct chunk *chunk = take_shared(&queues[0]);
    WARP_END("worklist");
    return chunk;
}

static struct chunk *pop_or_steal(void) {
    struct chunk *chunk = take_shared(&queues[team_member]);
    for (unsigned step = 1; !chunk && step < options.threads; step++) {
        chunk = take_shared(&queues[(team_member + step) % options.threads]);
    }
    return chunk;
}

struct chunk *worklist_pop(void) {
    struct chunk *chunk = options.without[WORKLIST] ? pop_central() : pop_or_steal();
    if (!chunk) {
        chunk = filling;
        filling = NULL;
    }
    return chunk;
}

static void append_item(struct queue *queue, void *item) {
    if (!peek(queue) || queue->last->count == CHUNK_ITEMS) {
        append(queue, new_chunk());
    }
    queue->last->items[queue->last->count++] = item;
}

void worklist_push_aborted(void *item) {
    if (options.without[ABORT]) {
        WARP_BEGIN("abort");
        spin_lock(&all_aborted.lock);
        append_item(&all_aborted, item);
        spin_unlock(&all_aborted.lock);
        WARP_END("abort");
    } else {
        append_item(&own_aborted, item);
    }
}

struct chunk *worklist_pop_aborted(void) {
    return options.without[ABORT] ? take_shared(&all_aborted) : take(&own_aborted);
}

bool worklist_has_spare_work(void) {
    unsigned count = options.without[WORKLIST] ? 1 : options.threads;
    for (unsigned i = 0; i < count; i++) {
        if (peek(&queues[i])) {
            return true;
        }
    }
    return false;
}
