/* A min-heap of nodes that live inside other objects, in storage that the caller provides.
 * Equal keys come out in the order in which they were set. */
#ifndef COORDINATOR_HEAP_H
#define COORDINATOR_HEAP_H

#include "coordinator/vtime.h"

#include <stddef.h>

struct heap_node {
    vtime_t key;
    uint64_t order;
    uint32_t place; /* index plus one; zero while in no heap */
};

struct heap {
    struct heap_node **nodes;
    uint32_t count;
    uint64_t next_order;
};

/* Inserts the node, or moves it if it is in this heap already. */
void heap_set(struct heap *heap, struct heap_node *node, vtime_t key);

/* Does nothing to a node that is in no heap. */
void heap_remove(struct heap *heap, struct heap_node *node);

static inline struct heap_node *heap_top(const struct heap *heap) {
    return heap->count ? heap->nodes[0] : NULL;
}

static inline vtime_t heap_least(const struct heap *heap) {
    return heap->count ? heap->nodes[0]->key : VTIME_NEVER;
}

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#endif
