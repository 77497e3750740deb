/* The memory behind every allocator here; it is never given back. Any thread may call these, and
 * they exit when memory runs out. The optimisation `mmap` is here. */
#ifndef IRREGULAR_PAGES_H
#define IRREGULAR_PAGES_H

#include <stddef.h>

enum { PAGE_BYTES = 64 << 10 };

/* What is left of a page that is being cut up. Empty when zeroed. */
struct stock {
    char *next;
    size_t left;
};

/* Cuts from the stock, which gets a new page if need be. Pages start on a cache line. */
void *pages_cut(struct stock *stock, size_t bytes);

/* Zeroed memory for inputs and checks, from calloc. */
void *pages_array(size_t count, size_t bytes);

#endif
