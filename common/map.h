/* A hash table from 64-bit keys to 32-bit values, for the tools. A zeroed one is empty. Keys that
 * are hashes themselves may collide in principle; with 64 bits they do not in practice. */
#ifndef COMMON_MAP_H
#define COMMON_MAP_H

#include <stddef.h>
#include <stdint.h>

struct map {
    struct map_slot *slots;
    size_t capacity;
    size_t count;
};

/* The key's value, which starts as zero. The pointer lasts until the next new key. */
uint32_t *map_at(struct map *map, uint64_t key);

/* Zero for a key that is not there. */
uint32_t map_get(const struct map *map, uint64_t key);

void map_free(struct map *map);

/* Makes one key of two. */
uint64_t map_combine(uint64_t first, uint64_t second);
uint64_t map_text_key(const char *text);

#endif
