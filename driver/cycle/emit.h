// A cycle as program text, to be appended to a problem with a `generate solver` block.
#pragma once

#include "driver/cycle/cycle.h"
#include "runtime/solver_parts.h"
#include "runtime/support/options.h"

// Every name that the driver declares starts with this, but for gen_mgCycle.
#define EMITTED_PREFIX SOLVER_PREFIX "step_"
// With `variable_weights`, the weight of step N is the global of this name and N.
#define WEIGHT_PREFIX EMITTED_PREFIX "weight"

typedef struct {
  int dimensions;
  StringList unknowns; // of the equation that the cycle works on
  bool variable_weights;
  const char *prologue; // statements at the start of gen_mgCycle@finest, or NULL
} EmitOptions;

// Levels are counted from the finest, so the text suits any hierarchy that is deep enough.
void cycle_emit(const Cycle *cycle, const EmitOptions *options, Text *out);
