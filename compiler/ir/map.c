// Open addressing with linear probing, at most half full.
#include "compiler/ir/map.h"

#include "runtime/support/arena.h"

#include <stdlib.h>
#include <string.h>

static MapEntry *probe(const Map *map, const void *key) {
  size_t index = hash_mix(0, (uintptr_t)key) & (map->capacity - 1);
  while (map->entries[index].key && map->entries[index].key != key) index = (index + 1) & (map->capacity - 1);
  return &map->entries[index];
}

MapEntry *map_find(const Map *map, const void *key) {
  if (!map->entries) return NULL;
  MapEntry *entry = probe(map, key);
  return entry->key ? entry : NULL;
}

static void grow(Map *map) {
  Map old = *map;
  map->capacity = old.capacity ? 4 * old.capacity : 64;
  map->entries = checked_realloc(NULL, map->capacity * sizeof(MapEntry));
  memset(map->entries, 0, map->capacity * sizeof(MapEntry));
  for (size_t i = 0; old.entries && i < old.capacity; i++)
    if (old.entries[i].key) *probe(map, old.entries[i].key) = old.entries[i];
  free(old.entries);
}

MapEntry *map_insert(Map *map, const void *key) {
  if (!map->entries || 2 * map->count >= map->capacity) grow(map);
  MapEntry *entry = probe(map, key);
  map->count += entry->key == NULL;
  entry->key = key;
  return entry;
}

void map_free(Map *map) {
  free(map->entries);
  *map = (Map){0};
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count) {
  for (size_t done = 0; done < count; done += sizeof(uint64_t)) {
    uint64_t word = 0;
    memcpy(&word, (const char *)bytes + done, count - done < sizeof word ? count - done : sizeof word);
    hash = hash_mix(hash, word);
  }
  return hash;
}
