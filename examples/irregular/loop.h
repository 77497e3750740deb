/* The parallel loop over a work list. An iteration owns each element before it looks at it, and
 * changes nothing until it owns them all. So one that meets a rival can simply be tried again. */
#ifndef IRREGULAR_LOOP_H
#define IRREGULAR_LOOP_H

#include <stdatomic.h>
#include <stddef.h>

/* Free when zeroed. */
struct element {
    atomic_uint owner;
};

struct loop_totals {
    size_t commits, aborts;
};

/* Applies `step` to the `count` items that lie `stride` bytes apart, and to all that it gives to
 * worklist_push. For the first thread. */
void loop_run(void (*step)(void *item), void *items, size_t count, size_t stride);

/* One iteration outside any loop, where it has no rival. */
void loop_alone(void (*step)(void *item), void *item);

/* Holds the element until the iteration ends. Aborts the iteration if another has it. */
void loop_own(struct element *element);

/* Over all loops so far. Not during one. */
struct loop_totals loop_totals(void);

#endif
