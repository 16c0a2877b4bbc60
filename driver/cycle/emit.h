// A cycle as program text, to be appended to a problem with a `generate solver` block.
#pragma once

#include "driver/cycle/cycle.h"
#include "runtime/solver_parts.h"
#include "runtime/support/options.h"

// Every name that the driver declares starts with this, but for the parts of a solver that it replaces.
#define EMITTED_PREFIX SOLVER_PREFIX "step_"
// With `variable_weights`, the weight of step N is the global of this name and N.
#define WEIGHT_PREFIX EMITTED_PREFIX "weight"

// The pieces of the `solve locally` in the problem's own smoother.
typedef struct {
  const char *base, *entries, *coupling;
  bool sees_walls, colours_meet;
} LocalSolve;

typedef struct {
  int dimensions;
  StringList unknowns; // of the equation that the cycle works on
  bool variable_weights;
  const char *prologue;          // statements at the start of gen_mgCycle@finest, or NULL
  const LocalSolve *local_solve; // NULL for the published smoothers, which take each unknown at one node
  bool has_krylov;
} EmitOptions;

// Levels are counted from the finest, so the text suits any hierarchy that is deep enough. A method's options
// are not part of it.
void cycle_emit(const Cycle *cycle, const EmitOptions *options, Text *out);
