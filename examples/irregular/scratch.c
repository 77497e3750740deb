#include "scratch.h"

#include "heap.h"
#include "options.h"
#include "pages.h"

#include <string.h>
#include <warpsight.h>

enum { FIRST_ITEMS = 8, ALIGNMENT = 16 };

struct header {
    struct header *next;
    size_t bytes;
};

static _Thread_local struct header *borrowed;
static _Thread_local struct stock stock;
static _Thread_local size_t used_bytes; /* of the stock's present page */

static void *from_heap(size_t bytes) {
    WARP_BEGIN("periter");
    struct header *header = heap_allocate(sizeof *header + bytes);
    *header = (struct header){borrowed, sizeof *header + bytes};
    borrowed = header;
    WARP_END("periter");
    return header + 1;
}

void *scratch_allocate(size_t bytes) {
    if (options.without[PERITER]) {
        return from_heap(bytes);
    }
    bytes = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    used_bytes = bytes <= stock.left ? used_bytes + bytes : bytes;
    return pages_cut(&stock, bytes);
}

void *scratch_extend(void *array, size_t count, size_t item_bytes) {
    if (count == 0) {
        return scratch_allocate(FIRST_ITEMS * item_bytes);
    }
    bool full = count >= FIRST_ITEMS && (count & (count - 1)) == 0;
    return full ? memcpy(scratch_allocate(2 * count * item_bytes), array, count * item_bytes)
                : array;
}

void scratch_release(void) {
    while (borrowed) {
        WARP_BEGIN("periter");
        struct header *header = borrowed;
        borrowed = header->next;
        heap_free(header, header->bytes);
        WARP_END("periter");
    }
    if (used_bytes) {
        stock = (struct stock){stock.next - used_bytes, stock.left + used_bytes};
        used_bytes = 0;
    }
}
