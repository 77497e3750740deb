#include "simulator/apart.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, LARGE_PAGE = 2 << 20 };

void *apart_allocate(size_t count, size_t size) {
    size_t unit = count * size < LARGE_PAGE / 2 ? HOST_LINE : LARGE_PAGE;
    size_t whole = (count * size / unit + 1) * unit;
    return memset(apart_widen(must_have(aligned_alloc(unit, whole)), whole), 0, whole);
}

void *apart_widen(void *table, size_t size) {
    size_t skipped = -(uintptr_t)table % PAGE;
    if (size >= LARGE_PAGE) {
        madvise((char *)table + skipped, size - skipped, MADV_HUGEPAGE);
    }
    return table;
}
