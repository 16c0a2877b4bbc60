// A map from 64-bit hashes to pairs of numbers. Entries keep their order of arrival, so that the newest can
// be sent to another rank.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
  uint64_t key;
  double first, second;
} TableEntry;

// A zeroed PairTable is empty.
typedef struct {
  TableEntry *entries;
  int *slots; // twice `capacity` of them: an entry's index plus 1, or 0
  int count, capacity;
} PairTable;

// Returns NULL for an unknown key. The pointer lasts until the next addition.
const TableEntry *table_find(const PairTable *table, uint64_t key);
// A key that is there already keeps its numbers.
void table_add(PairTable *table, TableEntry entry);
void table_free(PairTable *table);

uint64_t hash_bytes(const void *bytes, size_t count);
