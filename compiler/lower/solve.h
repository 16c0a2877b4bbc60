// The system of a local solve, shared by the point form and the tiled form.
#pragma once

#include "compiler/lower/context.h"

typedef struct {
  Place place;
  const Value *residual;
  const Value *stored_residual; // where an earlier sweep has left it, or NULL
  const Value *result;
} Unknown;

typedef struct {
  Lowerer *lowerer;
  const Statement *statement;
  const Value *relaxation;
  LIST(Unknown) unknowns;
} System;

// Lowers the equations of one node, in a symbolic execution. `nodes` of those will be solved together.
bool lower_system(Lowerer *lowerer, const Statement *statement, int nodes, System *system);
// Gives each unknown its result.
void solve_system(System *system);
// A rewrite that takes `frozen` away. Free `done` afterwards.
Rewrite thawing_rewrite(ValuePool *pool);
