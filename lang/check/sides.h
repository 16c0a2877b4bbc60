// What boundary.c, which finds the condition of each side, shares with sides.c, which writes the code for
// one.
#pragma once

#include "lang/check/checker.h"

typedef struct {
  const BoundarySpec *spec; // or NULL
  int level;                // that it was declared for
  const char *owner;        // the field that it was declared for, if that is another
  bool drops_data;
} Condition;

// Sets the scope in which the condition's text is evaluated.
void enter_condition(Checker *c, const Condition *condition, int level, int point);
// The field that the condition's text speaks of as its own.
Unknowns own_field(Checker *c, const Condition *condition, const Field *field);
// The value of a Dirichlet condition, at the boundary node or at the cell next to the wall.
Term *dirichlet_value(Checker *c, const Condition *condition, const Field *field, int side);

// Stores `value` at the points `distance` layers outside the boundary points of a side.
void emit_side_loop(Checker *c, Location at, FieldState *state, int side, int distance, Term *value);

typedef void SideCode(Checker *c, const Condition *condition, FieldState *state, int side);
SideCode emit_neumann, emit_wall_value, emit_robin, emit_relation;
