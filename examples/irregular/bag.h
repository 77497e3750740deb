/* An unordered collection that only grows, and whose items never move. The optimisation `graphbag`
 * is here. */
#ifndef IRREGULAR_BAG_H
#define IRREGULAR_BAG_H

#include "options.h"
#include "pages.h"

#include <stdatomic.h>

struct bag_list {
    _Alignas(LINE_BYTES) atomic_bool lock;
    struct bag_node *first;
    struct stock stock;
};

/* Empty when zeroed. All its items have one size. */
struct bag {
    struct bag_list lists[MOST_THREADS];
};

/* Returns the bag's copy. Any thread may call this. */
void *bag_push(struct bag *bag, const void *item, size_t bytes);

/* The items' addresses, in an array to free. Not while any thread pushes. */
void **bag_items(const struct bag *bag, size_t *count);

#endif
