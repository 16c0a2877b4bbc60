// What the search for unset values finds out about each field, and its messages are made from.
#pragma once

#include "lang/usage/unset.h"
#include "runtime/support/names.h"

#include <limits.h>

// Steps count the statements in the order in which they run. This one comes after all.
enum { NEVER = INT_MAX };

typedef struct {
  Box nodes;
  int since; // the first step from which a read may see it
} Filling;

// In the order in which they are worth telling.
typedef enum { GAP_INTERIOR, GAP_SLOT, GAP_BOUNDARY, GAP_GHOSTS, GAP_STALE, GAP_NONE } GapKind;

typedef struct {
  GapKind kind;
  Location read_at;
  unsigned sides;
} Gap;

typedef struct {
  LIST(Filling) fillings;
  bool is_read, has_ghosts_read, is_applied;
  bool is_updated;      // its interior is written after set-up
  int data_step;        // the first that puts anything but zeros into the interior
  int other_slot_step;  // the first that writes another slot than the active one, or advances
  const Term *residual; // one in which it stands as the source, or NULL
  Given given;
  Gap gap;
} FieldUse;

typedef struct {
  Arena *arena;
  const Program *program;
  const Domain *domain;
  FieldUse *uses; // by field id
  Names finest;   // the field of each name on the finest level that has one
  long work;
} UsageSearch;

static inline const Field *finest_namesake(const UsageSearch *search, const Field *field) {
  return names_find(&search->finest, field->name);
}

// The warning for a field that has a gap.
const char *explain_gap(UsageSearch *search, const Field *field);
