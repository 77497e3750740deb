/* The general allocator: a shared pool for each power of two. Any thread may free any block. */
#ifndef IRREGULAR_HEAP_H
#define IRREGULAR_HEAP_H

#include <stddef.h>

void *heap_allocate(size_t bytes);
void heap_free(void *memory, size_t bytes);

#endif
