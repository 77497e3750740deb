/* A thread's memory for one iteration, which may be aborted at any point and so frees nothing
 * itself. The optimisation `periter` is here. */
#ifndef IRREGULAR_SCRATCH_H
#define IRREGULAR_SCRATCH_H

#include <stddef.h>

void *scratch_allocate(size_t bytes);

/* Makes room for one more in an array of `count` items, which starts as NULL and may move. */
void *scratch_extend(void *array, size_t count, size_t item_bytes);

/* Frees all that this thread has allocated. */
void scratch_release(void);

#endif
