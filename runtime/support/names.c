// Open addressing with linear probing, at most half full.
#include "runtime/support/names.h"

#include <stdint.h>
#include <string.h>

static NameSlot *slot_for(const Names *names, const char *name) {
  uint32_t hash = 2166136261U; // FNV-1a
  for (const char *letter = name; *letter; letter++) hash = (hash ^ (unsigned char)*letter) * 16777619U;
  for (;; hash++) {
    NameSlot *slot = &names->slots[hash & (uint32_t)(names->capacity - 1)];
    if (!slot->name || strcmp(slot->name, name) == 0) return slot;
  }
}

void *names_find(const Names *names, const char *name) {
  return names->count > 0 ? slot_for(names, name)->value : NULL;
}

static void grow(Arena *arena, Names *names) {
  Names old = *names;
  names->capacity = old.capacity > 0 ? 2 * old.capacity : 64;
  names->slots = NEW_ARRAY(arena, NameSlot, names->capacity);
  for (int i = 0; i < old.capacity; i++)
    if (old.slots[i].name) *slot_for(names, old.slots[i].name) = old.slots[i];
}

void names_put(Arena *arena, Names *names, const char *name, void *value) {
  if (2 * names->count >= names->capacity) grow(arena, names);
  NameSlot *slot = slot_for(names, name);
  names->count += !slot->name;
  *slot = (NameSlot){name, value};
}
