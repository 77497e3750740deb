#include "pages.h"

#include "options.h"

#include <err.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <warpsight.h>

enum { MAPPING_BYTES = 4 << 20 };

static void *present(void *memory) {
    if (!memory) {
        errx(1, "out of memory; try a smaller --size");
    }
    return memory;
}

static void *from_malloc(size_t bytes) {
    WARP_BEGIN("mmap");
    void *page = aligned_alloc(LINE_BYTES, bytes);
    WARP_END("mmap");
    return page;
}

static void *from_mapping(size_t bytes) {
    static _Thread_local struct stock mapping;
    if (mapping.left < bytes) {
        mapping.left = bytes > MAPPING_BYTES ? bytes : MAPPING_BYTES;
        mapping.next =
            mmap(NULL, mapping.left, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapping.next == MAP_FAILED) {
            return NULL;
        }
    }
    mapping.left -= bytes;
    mapping.next += bytes;
    return mapping.next - bytes;
}

void *pages_cut(struct stock *stock, size_t bytes) {
    if (stock->left < bytes) {
        stock->left = (bytes + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
        stock->next = present((options.without[MMAP] ? from_malloc : from_mapping)(stock->left));
    }
    stock->left -= bytes;
    stock->next += bytes;
    return stock->next - bytes;
}

void *pages_array(size_t count, size_t bytes) { return present(calloc(count ? count : 1, bytes)); }
