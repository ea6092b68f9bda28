#include "core/schemes/simplex/mesh/lookup.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

struct cfm_map_entry {
    uint64_t key;
    uint32_t number;
};

enum { FIRST_CAPACITY = 256 };

/* 2^64 over the golden ratio, whose multiples spread evenly. */
#define SPREAD 0x9E3779B97F4A7C15ULL

static uint64_t mix(uint64_t bits)
{
    bits = (bits ^ bits >> 32) * SPREAD;
    bits = (bits ^ bits >> 29) * SPREAD;
    return bits ^ bits >> 32;
}

/* The key's entry, or the empty one where it belongs. */
static struct cfm_map_entry *seek(const cfm_map *map, uint64_t key)
{
    size_t at = mix(key) & (map->capacity - 1);
    while (map->entries[at].number != CFM_NONE && map->entries[at].key != key)
        at = (at + 1) & (map->capacity - 1);
    return &map->entries[at];
}

static bool grow(cfm_map *map)
{
    cfm_map grown = {NULL, map->count,
                     .capacity = map->capacity ? 4 * map->capacity : FIRST_CAPACITY};
    grown.entries = cfm_allocate(grown.capacity, sizeof *grown.entries);
    if (!grown.entries)
        return false;
    memset(grown.entries, 0xFF, grown.capacity * sizeof *grown.entries);
    for (size_t i = 0; i < map->capacity; i++)
        if (map->entries[i].number != CFM_NONE)
            *seek(&grown, map->entries[i].key) = map->entries[i];
    free(map->entries);
    *map = grown;
    return true;
}

uint32_t cfm_map_find(const cfm_map *map, uint64_t key)
{
    return map->count ? seek(map, key)->number : CFM_NONE;
}

uint32_t cfm_map_add(cfm_map *map, uint64_t key, uint32_t number)
{
    map->failed = map->failed || (3 * map->count >= 2 * map->capacity && !grow(map));
    if (map->failed)
        return number;
    struct cfm_map_entry *entry = seek(map, key);
    if (entry->number == CFM_NONE) {
        *entry = (struct cfm_map_entry){key, number};
        map->count++;
    }
    return entry->number;
}

uint64_t cfm_point_key(const double point[3])
{
    uint64_t key = 0;
    for (int k = 0; k < 3; k++) {
        uint64_t bits = 0;
        if (point[k] != 0) /* which has two spellings */
            memcpy(&bits, &point[k], sizeof bits);
        key = mix(key + SPREAD + bits);
    }
    return key;
}

bool cfm_subset_start(cfm_subset *subset, size_t nodes)
{
    *subset = (cfm_subset){.words = nodes / 64 + 1};
    subset->bits = cfm_allocate_zeros(subset->words, sizeof *subset->bits);
    subset->before = cfm_allocate(subset->words, sizeof *subset->before);
    return subset->bits && subset->before;
}

bool cfm_subset_close(cfm_subset *subset)
{
    for (size_t w = 0; w < subset->words; w++) {
        subset->before[w] = (uint32_t)subset->count;
        subset->count += subset->bits[w] ? (size_t)__builtin_popcountll(subset->bits[w]) : 0;
    }
    uint32_t *member = subset->members = cfm_allocate(subset->count, sizeof *member);
    for (size_t w = 0; member && w < subset->words; w++)
        for (uint64_t bits = subset->bits[w]; bits; bits &= bits - 1)
            *member++ = (uint32_t)(64 * w) + (uint32_t)__builtin_ctzll(bits);
    return member;
}

void cfm_subset_release(cfm_subset *subset)
{
    free(subset->bits);
    free(subset->before);
    free(subset->members);
}

int cfm_take_group(uint32_t *keys, int count, uint32_t *key, int *positions)
{
    int taken = 0;
    for (int i = 0; i < count; i++) {
        if (keys[i] == CFM_NONE || (taken && keys[i] != *key))
            continue;
        *key = keys[i];
        keys[i] = CFM_NONE;
        positions[taken++] = i;
    }
    return taken;
}
