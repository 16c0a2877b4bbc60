// Sets of cells, which are the (field, part, slot) triples of a program, for the data-flow passes.
#pragma once

#include "compiler/ir/ir.h"

#include <string.h>

typedef struct {
  uint64_t *words;
  int count;
} CellSet;

static inline void cells_fill(CellSet set, bool all) {
  memset(set.words, all ? 0xff : 0, (size_t)set.count * sizeof(uint64_t));
}

static inline CellSet cells_new(Arena *arena, const IrProgram *program, bool all) {
  int count = program->cell_count / 64 + 1;
  CellSet set = {NEW_ARRAY(arena, uint64_t, count), count};
  cells_fill(set, all);
  return set;
}

static inline void cells_assign(CellSet to, CellSet from) {
  memcpy(to.words, from.words, (size_t)to.count * sizeof(uint64_t));
}

static inline CellSet cells_copy(Arena *arena, CellSet set) {
  return (CellSet){arena_copy(arena, set.words, (size_t)set.count * sizeof(uint64_t)), set.count};
}

static inline bool cells_have(CellSet set, int cell) { return set.words[cell / 64] >> (cell % 64) & 1; }

static inline void cells_put(CellSet set, int cell, bool member) {
  uint64_t bit = (uint64_t)1 << (cell % 64);
  set.words[cell / 64] = member ? set.words[cell / 64] | bit : set.words[cell / 64] & ~bit;
}

static inline void cells_put_field(CellSet set, const IrField *field, bool member) {
  for (int i = 0; i < field->parts * field->slots; i++) cells_put(set, field->first_cell + i, member);
}

// Joins `other` into `set`, or intersects the two. Returns whether `set` changed.
static inline bool cells_combine(CellSet set, CellSet other, bool is_union) {
  bool changed = false;
  for (int i = 0; i < set.count; i++) {
    uint64_t word = is_union ? set.words[i] | other.words[i] : set.words[i] & other.words[i];
    changed |= word != set.words[i];
    set.words[i] = word;
  }
  return changed;
}

// `advance` renames the slots: the next one becomes the active one. Backwards, this undoes that.
static inline void cells_advance(CellSet set, const IrField *field, bool backwards) {
  for (int part = 0; part < field->parts; part++) {
    int first = field->first_cell + part * field->slots, last = first + field->slots - 1,
        step = backwards ? -1 : 1;
    int cell = backwards ? last : first, end = backwards ? first : last;
    bool carried = cells_have(set, cell);
    for (; cell != end; cell += step) cells_put(set, cell, cells_have(set, cell + step));
    cells_put(set, end, carried);
  }
}
