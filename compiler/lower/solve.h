// The system of a local solve, shared by the point form and the tiled form.
#pragma once

#include "compiler/lower/context.h"

typedef struct {
  Place place;
  const Value *residual;
  const Value *stored_residual; // where an earlier sweep has left it, or NULL
  const Value *is_inside;       // where it is solved for, or NULL for everywhere
  const Value *result;
} LocalUnknown;

// The value beside an unknown, where that is a ghost cell, and what the boundary condition makes it.
typedef struct {
  Place place;
  const Value *rule, *is_beyond_wall;
  bool is_node; // the field has nodes on this axis, not cells
} Ghost;

typedef LIST(Ghost) GhostList;

typedef struct {
  Lowerer *lowerer;
  const Statement *statement;
  const Value *relaxation;
  LIST(LocalUnknown) unknowns;
  GhostList ghosts; // only `with walls`
  int steady;       // so many unknowns at the front need no search for a pivot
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
// Whether it is the last point inside that side.
const Value *unknown_is_beside(Lowerer *lowerer, Place place, int side);

// walls.c
void lower_ghosts(System *system, const FieldAccess *unknown);
// What the ghosts add to the derivative of a residual by the load of an unknown.
const Value *slope_through_ghosts(const System *system, const Value *residual, const Value *unknown);

// staggered.c: gives the unknowns their results if they differ in centring, and returns whether they do.
bool solve_staggered(System *system);

// wrapped_stores.c: emits the running sweep in parts and leaves it without stores, if a periodic row needs
// that.
void emit_wrapped_stores(const System *system);

// Lowers the equations of one node, in a symbolic execution. `nodes` of those will be solved together.
bool lower_system(Lowerer *lowerer, const Statement *statement, int nodes, System *system);
// The derivatives of the residuals by the unknowns, negated, row by row.
const Value **local_matrix(const System *system);
// Gives each unknown its result.
void solve_system(System *system);
// A rewrite that takes `frozen` away. Free `done` afterwards.
Rewrite thawing_rewrite(ValuePool *pool);
