// A hash table from names to pointers. It lives in an arena and keeps the names by reference.
#pragma once

#include "runtime/support/arena.h"

typedef struct {
  const char *name; // NULL in a free slot
  void *value;
} NameSlot;

// A zeroed Names is empty.
typedef struct {
  NameSlot *slots;
  int count, capacity;
} Names;

// Returns NULL for a name that was never put.
void *names_find(const Names *names, const char *name);
// Replaces any earlier value.
void names_put(Arena *arena, Names *names, const char *name, void *value);
