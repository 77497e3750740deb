#include "common/map.h"

#include "common/error.h"

#include <stdlib.h>

struct map_slot {
    uint64_t key;
    uint32_t value;
    bool used;
};

static uint64_t scramble(uint64_t bits) {
    bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
    bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return bits ^ bits >> 32;
}

static struct map_slot *slot_for(const struct map *map, uint64_t key) {
    size_t index = scramble(key) & (map->capacity - 1);
    while (map->slots[index].used && map->slots[index].key != key) {
        index = (index + 1) & (map->capacity - 1);
    }
    return &map->slots[index];
}

static void grow(struct map *map) {
    struct map old = *map;
    map->capacity = old.capacity ? 2 * old.capacity : 16;
    map->slots = must_allocate(map->capacity, sizeof *map->slots);
    for (size_t index = 0; index < old.capacity; index++) {
        if (old.slots[index].used) {
            *slot_for(map, old.slots[index].key) = old.slots[index];
        }
    }
    free(old.slots);
}

uint32_t *map_at(struct map *map, uint64_t key) {
    struct map_slot *slot = map->capacity ? slot_for(map, key) : NULL;
    if (slot && slot->used) {
        return &slot->value;
    }
    if (!slot || 2 * map->count >= map->capacity) {
        grow(map);
        slot = slot_for(map, key);
    }
    map->count++;
    *slot = (struct map_slot){.key = key, .used = true};
    return &slot->value;
}

uint32_t map_get(const struct map *map, uint64_t key) {
    return map->capacity ? slot_for(map, key)->value : 0;
}

void map_free(struct map *map) {
    free(map->slots);
    *map = (struct map){0};
}

uint64_t map_combine(uint64_t first, uint64_t second) { return scramble(first + 1) * 3 + second; }

uint64_t map_text_key(const char *text) {
    uint64_t key = 0;
    for (; *text; text++) {
        key = map_combine(key, (unsigned char)*text);
    }
    return key;
}
