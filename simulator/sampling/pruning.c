#include "simulator/sampling/pruning.h"

#include <stdlib.h>

enum {
    NEIGHBOURHOOD = 8 * MEMORY_PAGE,
    SMALL_RUN = 16 * MEMORY_PAGE, /* kept even if nothing in it was used */
    SPARE_BYTES = 16 << 20,       /* for all that is kept whole */
};

struct extents {
    struct extent *items;
    size_t count;
};

static void add_page(struct extents *extents, uint64_t page, int file, unsigned rights) {
    struct extent *last = extents->count ? &extents->items[extents->count - 1] : NULL;
    if (last && last->from + last->size == page && last->file == file && last->rights == rights) {
        last->size += MEMORY_PAGE;
    } else {
        *APPEND(extents->items, extents->count) =
            (struct extent){page, MEMORY_PAGE, 0, file, rights};
    }
}

static int by_start(const void *left, const void *right) {
    const struct memory_span *a = left;
    const struct memory_span *b = right;
    return (a->from > b->from) - (a->from < b->from);
}

static struct extents all_runs(struct memory *memory) {
    struct extents runs = {0};
    uint64_t page = 0;
    qsort(memory->spans, memory->span_count, sizeof *memory->spans, by_start);
    for (size_t index = 0; index < memory->span_count; index++) {
        const struct memory_span *span = &memory->spans[index];
        for (page = page > span->from ? page : span->from; page < span->to; page += MEMORY_PAGE) {
            bool filled = memory->filled[memory_offset(memory, page) >> MEMORY_PAGE_BITS];
            if (memory_rights(memory, page)) {
                add_page(&runs, page, filled ? 0 : EXTENT_ZEROES, memory_rights(memory, page));
            }
        }
    }
    return runs;
}

static bool is_used(const struct map *used, const struct extent *run) {
    for (uint64_t at = run->from / NEIGHBOURHOOD; at <= (run->from + run->size - 1) / NEIGHBOURHOOD;
         at++) {
        if (map_get(used, at)) {
            return true;
        }
    }
    return false;
}

static bool may_stay_whole(const struct map *used, const struct extent *run) {
    return run->file != EXTENT_ZEROES && (run->size <= SMALL_RUN || is_used(used, run));
}

/* The size up to which such runs all fit. */
static uint64_t largest_whole(const struct map *used, const struct extents *runs) {
    for (uint64_t largest = SPARE_BYTES;; largest /= 2) {
        uint64_t bytes = 0;
        for (const struct extent *run = runs->items; run < runs->items + runs->count; run++) {
            bytes += run->size <= largest && may_stay_whole(used, run) ? run->size : 0;
        }
        if (bytes <= SPARE_BYTES) {
            return largest;
        }
    }
}

struct extent *pruning_choose(struct memory *memory, const struct rehearsal *past,
                              const struct rehearsal *scout, uint64_t start, size_t *count) {
    struct map used = {0};
    for (size_t index = 0; index < past->count; index++) {
        uint64_t offset = memory_offset(memory, past->lines[index].number * WARM_LINE_SIZE);
        memory->filled[offset >> MEMORY_PAGE_BITS] |= past->lines[index].use == USE_STORE;
    }
    for (size_t index = 0; index < scout->count; index++) {
        if (scout->lines[index].when >= start) {
            *map_at(&used, scout->lines[index].number * WARM_LINE_SIZE / NEIGHBOURHOOD) = 1;
        }
    }
    struct extents runs = all_runs(memory);
    struct extents kept = {0};
    uint64_t largest = runs.count ? largest_whole(&used, &runs) : 0;
    for (size_t index = 0; index < runs.count; index++) {
        const struct extent *run = &runs.items[index];
        if (run->file == EXTENT_ZEROES || (run->size <= largest && may_stay_whole(&used, run))) {
            *APPEND(kept.items, kept.count) = *run;
            continue;
        }
        for (uint64_t page = run->from; page < run->from + run->size; page += MEMORY_PAGE) {
            if (map_get(&used, page / NEIGHBOURHOOD)) {
                add_page(&kept, page, run->file, run->rights);
            }
        }
    }
    free(runs.items);
    map_free(&used);
    *count = kept.count;
    return kept.items;
}
