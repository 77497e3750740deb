#include "heap.h"

#include "options.h"
#include "pages.h"
#include "spin.h"

enum { SMALLEST_BYTES = 16, SIZE_BITS = 64 };

struct block {
    struct block *next;
};

static struct pool {
    _Alignas(LINE_BYTES) atomic_bool lock;
    struct block *free;
    struct stock stock;
} pools[SIZE_BITS];

static unsigned order_of(size_t bytes) {
    return SIZE_BITS - __builtin_clzl((bytes - 1) | (SMALLEST_BYTES - 1));
}

void *heap_allocate(size_t bytes) {
    unsigned order = order_of(bytes);
    struct pool *pool = &pools[order];
    spin_lock(&pool->lock);
    struct block *block = pool->free;
    if (block) {
        pool->free = block->next;
    } else {
        block = pages_cut(&pool->stock, (size_t)1 << order);
    }
    spin_unlock(&pool->lock);
    return block;
}

void heap_free(void *memory, size_t bytes) {
    struct pool *pool = &pools[order_of(bytes)];
    struct block *block = memory;
    spin_lock(&pool->lock);
    block->next = pool->free;
    pool->free = block;
    spin_unlock(&pool->lock);
}
