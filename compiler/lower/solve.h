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

// A part of a sweep, and a bit for each unknown that lies in the interior there.
typedef struct {
  const Value *condition;
  uint64_t inside;
} Zone;

typedef LIST(Zone) ZoneList;

// Each zone is a system of its own in the kernel.
enum { MAX_ZONES = 125 };

// zones.c, for the sweep that is being executed symbolically. The list stops at one more than MAX_ZONES.
ZoneList find_zones(const System *system);
const Value *unknown_is_inside(Lowerer *lowerer, Place place);

// Lowers the equations of one node, in a symbolic execution. `nodes` of those will be solved together.
bool lower_system(Lowerer *lowerer, const Statement *statement, int nodes, System *system);
// Gives each unknown its result.
void solve_system(System *system);
// A rewrite that takes `frozen` away. Free `done` afterwards.
Rewrite thawing_rewrite(ValuePool *pool);
