/* The containers behind a space: a hash map, arrays that double, and sorted spans. */
#ifndef TOOLS_ANALYSIS_SPACE_STORE_H
#define TOOLS_ANALYSIS_SPACE_STORE_H

#include "tools/analysis/space.h"

/* From bytes to a pointer. All zeros is empty. */
struct space_map {
    struct space_slot *slots;
    size_t capacity;
    size_t count;
};

/* Stays where it is until the map is cleared. */
struct space_item {
    void *value;
    size_t size;
    char key[]; /* with a zero after it */
};

/* Adds the key, with a null value, if it is new. */
struct space_item *space_map_put(struct space_map *map, const void *key, size_t size);

void *space_map_get(const struct space_map *map, const void *key, size_t size);

/* `release`, if not null, is given every value. */
void space_map_clear(struct space_map *map, void (*release)(void *value));

/* As must_grow, but in amortised constant time. Only for arrays that it has grown from null. */
void *space_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Adds a zeroed element and gives its address. */
#define SPACE_APPEND(array, count)                                                                 \
    ((array) = space_grow((array), (count), sizeof(__typeof__(*(array)))), &(array)[(count)++])

static inline bool space_span_holds(struct span span, uint64_t address) {
    return address >= span.from && address < span.to;
}

/* The rest are for arrays of structures that start with a span. */
void space_spans_sort(void *array, size_t count, size_t size);

/* How many start at or before `address`. */
size_t space_spans_before(const void *array, size_t count, size_t size, uint64_t address);

/* The last that holds `address`, or null. Spans may overlap a few of their neighbours. */
void *space_spans_find(void *array, size_t count, size_t size, uint64_t address);

#endif
