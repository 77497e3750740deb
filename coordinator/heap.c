#include "coordinator/heap.h"

#include <stdbool.h>

static bool precedes(const struct heap_node *a, const struct heap_node *b) {
    return a->key != b->key ? a->key < b->key : a->order < b->order;
}

static void put(struct heap *heap, struct heap_node *node, uint32_t index) {
    heap->nodes[index] = node;
    node->place = index + 1;
}

static void sift(struct heap *heap, struct heap_node *node, uint32_t index) {
    while (index > 0 && precedes(node, heap->nodes[(index - 1) / 2])) {
        put(heap, heap->nodes[(index - 1) / 2], index);
        index = (index - 1) / 2;
    }
    for (uint32_t child = 2 * index + 1; child < heap->count; child = 2 * index + 1) {
        if (child + 1 < heap->count && precedes(heap->nodes[child + 1], heap->nodes[child])) {
            child++;
        }
        if (!precedes(heap->nodes[child], node)) {
            break;
        }
        put(heap, heap->nodes[child], index);
        index = child;
    }
    put(heap, node, index);
}

void heap_set(struct heap *heap, struct heap_node *node, vtime_t key) {
    node->key = key;
    node->order = heap->next_order++;
    sift(heap, node, node->place ? node->place - 1 : heap->count++);
}

void heap_remove(struct heap *heap, struct heap_node *node) {
    if (!node->place) {
        return;
    }
    struct heap_node *last = heap->nodes[--heap->count];
    if (last != node) {
        sift(heap, last, node->place - 1);
    }
    node->place = 0;
}
