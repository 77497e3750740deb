#include "bag.h"

#include "heap.h"
#include "spin.h"
#include "team.h"

#include <string.h>
#include <warpsight.h>

struct bag_node {
    struct bag_node *next;
    char item[];
};

static void *push_shared(struct bag_list *list, const void *item, size_t bytes) {
    WARP_BEGIN("graphbag");
    struct bag_node *node = heap_allocate(sizeof *node + bytes);
    memcpy(node->item, item, bytes);
    spin_lock(&list->lock);
    node->next = list->first;
    list->first = node;
    spin_unlock(&list->lock);
    WARP_END("graphbag");
    return node->item;
}

static void *push_own(struct bag_list *list, const void *item, size_t bytes) {
    size_t words = 1 + (bytes + sizeof(void *) - 1) / sizeof(void *);
    struct bag_node *node = pages_cut(&list->stock, words * sizeof(void *));
    node->next = list->first;
    list->first = node;
    return memcpy(node->item, item, bytes);
}

void *bag_push(struct bag *bag, const void *item, size_t bytes) {
    return options.without[GRAPHBAG] ? push_shared(&bag->lists[0], item, bytes)
                                     : push_own(&bag->lists[team_member], item, bytes);
}

static size_t gather(const struct bag *bag, void **items) {
    size_t count = 0;
    for (size_t i = 0; i < MOST_THREADS; i++) {
        for (struct bag_node *node = bag->lists[i].first; node; node = node->next, count++) {
            if (items) {
                items[count] = node->item;
            }
        }
    }
    return count;
}

void **bag_items(const struct bag *bag, size_t *count) {
    void **items = pages_array(gather(bag, NULL), sizeof *items);
    *count = gather(bag, items);
    return items;
}
