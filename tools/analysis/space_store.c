#include "tools/analysis/space_store.h"

#include <stdlib.h>
#include <string.h>

/* With the hash here, a probe that misses touches no item. */
struct space_slot {
    uint64_t hash;
    struct space_item *item;
};

static uint64_t hash_of(const void *key, size_t size) {
    uint64_t hash = size;
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        if (size - at >= sizeof word) {
            memcpy(&word, (const char *)key + at, sizeof word);
        } else {
            memcpy(&word, (const char *)key + at, size - at);
        }
        hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
    return hash;
}

static struct space_slot *slot_of(const struct space_map *map, const void *key, size_t size,
                                  uint64_t hash) {
    for (uint64_t at = hash;; at++) {
        struct space_slot *slot = &map->slots[at & (map->capacity - 1)];
        const struct space_item *item = slot->item;
        if (!item ||
            (slot->hash == hash && item->size == size && memcmp(item->key, key, size) == 0)) {
            return slot;
        }
    }
}

static void enlarge(struct space_map *map) {
    struct space_map old = *map;
    map->capacity = old.capacity ? 2 * old.capacity : 64;
    map->slots = must_allocate(map->capacity, sizeof *map->slots);
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].item) {
            uint64_t at = old.slots[i].hash;
            while (map->slots[at & (map->capacity - 1)].item) {
                at++;
            }
            map->slots[at & (map->capacity - 1)] = old.slots[i];
        }
    }
    free(old.slots);
}

struct space_item *space_map_put(struct space_map *map, const void *key, size_t size) {
    if (2 * map->count >= map->capacity) {
        enlarge(map);
    }
    uint64_t hash = hash_of(key, size);
    struct space_slot *slot = slot_of(map, key, size, hash);
    if (!slot->item) {
        slot->hash = hash;
        slot->item = must_allocate(1, sizeof *slot->item + size + 1);
        slot->item->size = size;
        memcpy(slot->item->key, key, size);
        map->count++;
    }
    return slot->item;
}

void *space_map_get(const struct space_map *map, const void *key, size_t size) {
    const struct space_item *item =
        map->count ? slot_of(map, key, size, hash_of(key, size))->item : NULL;
    return item ? item->value : NULL;
}

void space_map_clear(struct space_map *map, void (*release)(void *value)) {
    for (size_t i = 0; i < map->capacity; i++) {
        struct space_item *item = map->slots[i].item;
        if (release && item && item->value) {
            release(item->value);
        }
        free(item);
    }
    free(map->slots);
    *map = (struct space_map){0};
}

void *space_grow(void *array, size_t count, size_t size) {
    if ((count & (count - 1)) == 0) {
        array = must_have(reallocarray(array, count ? 2 * count : 1, size));
    }
    memset((char *)array + count * size, 0, size);
    return array;
}

static int compare_spans(const void *a, const void *b) {
    const struct span *first = a;
    const struct span *second = b;
    return (first->from > second->from) - (first->from < second->from);
}

void space_spans_sort(void *array, size_t count, size_t size) {
    if (count > 1) {
        qsort(array, count, size, compare_spans);
    }
}

size_t space_spans_before(const void *array, size_t count, size_t size, uint64_t address) {
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        const struct span *span = (const void *)((const char *)array + middle * size);
        if (span->from <= address) {
            low = middle + 1;
        } else {
            count = middle;
        }
    }
    return low;
}

void *space_spans_find(void *array, size_t count, size_t size, uint64_t address) {
    enum { MAX_OVERLAP = 16 };
    size_t before = space_spans_before(array, count, size, address);
    for (size_t back = 1; back <= before && back <= MAX_OVERLAP; back++) {
        struct span *span = (void *)((char *)array + (before - back) * size);
        if (address < span->to) {
            return span;
        }
    }
    return NULL;
}
