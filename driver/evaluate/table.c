// Open addressing over a growing array. Keys are hashes already, so their low bits choose the slot.
#include "driver/evaluate/table.h"

#include "runtime/support/arena.h"
#include "runtime/support/random.h"

#include <stdlib.h>
#include <string.h>

static int *find_slot(const PairTable *table, uint64_t key) {
  size_t mask = 2 * (size_t)table->capacity - 1, at = key & mask;
  while (table->slots[at] && table->entries[table->slots[at] - 1].key != key) at = (at + 1) & mask;
  return &table->slots[at];
}

const TableEntry *table_find(const PairTable *table, uint64_t key) {
  int slot = table->count ? *find_slot(table, key) : 0;
  return slot ? &table->entries[slot - 1] : NULL;
}

static void grow(PairTable *table) {
  table->capacity = table->capacity ? 2 * table->capacity : 64;
  size_t slot_bytes = 2 * sizeof *table->slots * (size_t)table->capacity;
  table->entries = checked_realloc(table->entries, sizeof *table->entries * (size_t)table->capacity);
  table->slots = memset(checked_realloc(table->slots, slot_bytes), 0, slot_bytes);
  for (int i = 0; i < table->count; i++) *find_slot(table, table->entries[i].key) = i + 1;
}

void table_add(PairTable *table, TableEntry entry) {
  if (table->count == table->capacity) grow(table);
  int *slot = find_slot(table, entry.key);
  if (*slot) return;
  table->entries[table->count++] = entry;
  *slot = table->count;
}

void table_free(PairTable *table) {
  free(table->entries);
  free(table->slots);
  *table = (PairTable){0};
}

uint64_t hash_bytes(const void *bytes, size_t count) {
  uint64_t hash = count;
  for (size_t at = 0; at < count; at += sizeof hash) {
    uint64_t word = 0;
    memcpy(&word, (const char *)bytes + at, count - at < sizeof word ? count - at : sizeof word);
    hash = random_mix(hash, word);
  }
  return hash;
}
