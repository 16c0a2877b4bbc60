// A hash map from pointers to pointers or small numbers, for passes that walk shared graphs.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
  const void *key;
  union {
    void *pointer;
    const struct Value *value;
    int number;
  };
} MapEntry;

// A zeroed Map is empty.
typedef struct {
  MapEntry *entries;
  size_t count, capacity;
} Map;

// NULL if absent. An entry is only valid until the next insertion.
MapEntry *map_find(const Map *map, const void *key);
// Finds the entry, or adds a zeroed one.
MapEntry *map_insert(Map *map, const void *key);
void map_free(Map *map);

static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
  return hash ^ (hash >> 29);
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count);

// Lets a hash stand in for a pointer. The caller still compares what was hashed.
static inline const void *map_key_of_hash(uint64_t hash) {
  return (const void *)(uintptr_t)(hash | 1); // NOLINT(performance-no-int-to-ptr): it is never followed
}
