// Sets of storages, which are the (field, component, slot) triples of a program, for the data-flow passes.
#pragma once

#include "compiler/ir/ir.h"

#include <string.h>

typedef struct {
  uint64_t *words;
  int count;
} StorageSet;

static inline void storages_fill(StorageSet set, bool all) {
  memset(set.words, all ? 0xff : 0, (size_t)set.count * sizeof(uint64_t));
}

static inline StorageSet storages_new(Arena *arena, const IrProgram *program, bool all) {
  int count = program->storage_count / 64 + 1;
  StorageSet set = {NEW_ARRAY(arena, uint64_t, count), count};
  storages_fill(set, all);
  return set;
}

static inline void storages_assign(StorageSet to, StorageSet from) {
  memcpy(to.words, from.words, (size_t)to.count * sizeof(uint64_t));
}

static inline StorageSet storages_copy(Arena *arena, StorageSet set) {
  return (StorageSet){arena_copy(arena, set.words, (size_t)set.count * sizeof(uint64_t)), set.count};
}

static inline bool storages_have(StorageSet set, int storage) {
  return set.words[storage / 64] >> (storage % 64) & 1;
}

static inline void storages_put(StorageSet set, int storage, bool member) {
  uint64_t bit = (uint64_t)1 << (storage % 64);
  set.words[storage / 64] = member ? set.words[storage / 64] | bit : set.words[storage / 64] & ~bit;
}

static inline void storages_put_field(StorageSet set, const IrField *field, bool member) {
  for (int i = 0; i < field->components * field->slots; i++)
    storages_put(set, field->first_storage + i, member);
}

// Joins `other` into `set`, or intersects the two. Returns whether `set` changed.
static inline bool storages_combine(StorageSet set, StorageSet other, bool is_union) {
  bool changed = false;
  for (int i = 0; i < set.count; i++) {
    uint64_t word = is_union ? set.words[i] | other.words[i] : set.words[i] & other.words[i];
    changed |= word != set.words[i];
    set.words[i] = word;
  }
  return changed;
}

// `advance` renames the slots: the next one becomes the active one. Backwards, this undoes that.
static inline void storages_advance(StorageSet set, const IrField *field, bool backwards) {
  for (int component = 0; component < field->components; component++) {
    int first = field->first_storage + component * field->slots, last = first + field->slots - 1,
        step = backwards ? -1 : 1;
    int storage = backwards ? last : first, end = backwards ? first : last;
    bool carried = storages_have(set, storage);
    for (; storage != end; storage += step) storages_put(set, storage, storages_have(set, storage + step));
    storages_put(set, end, carried);
  }
}
