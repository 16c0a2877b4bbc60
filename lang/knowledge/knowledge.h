// Knowledge: the typed settings that the `name = value` entries of .knowledge files, `Knowledge` blocks and
// the command line add up to. A later entry overrides an earlier one.
#pragma once

#include "lang/syntax/ast.h"
#include "runtime/support/names.h"

typedef struct {
  Domain domain;    // the unit box; a program's `Domain` declaration has the last word on that
  int ghost_layers; // of fields without a Layout
  int neumann_order;
  int testing_precision;
  double testing_zero_threshold;
  Names given; // the last Setting of each name, `solver_` options included
} Knowledge;

// Whether `name` is a knowledge entry or starts with `solver_`. Any other -D name is meant for a global.
bool knowledge_has_name(const char *name);
// The entry whose name is closest to a misspelt one, or NULL.
const char *knowledge_suggest(const char *name);

// Checks the entries and fills `out`, which points into them. `--levels A:B` is the entries minLevel and
// maxLevel, placed last. `solver_` options are only kept. Returns false after reporting errors.
bool knowledge_resolve(Arena *arena, const SettingList *entries, Knowledge *out, Diagnostics *diagnostics);

// The entry that was given for `name`, or NULL.
const Setting *knowledge_find(const Knowledge *knowledge, const char *name);
// The same, but falls back on the entry's default.
const Setting *knowledge_value(const Knowledge *knowledge, const char *name);
