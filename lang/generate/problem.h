// What the generator needs to know about a problem, read off the syntax tree before anything is checked.
#pragma once

#include "lang/syntax/ast.h"

typedef struct {
  const char *name, *equation;
  const char *cycle_equation;  // differs if a preconditioner has an equation of its own
  const char *right_hand_side; // or NULL
  const char *domain;
  bool is_complex;
  unsigned open_sides; // where the boundary value follows the interior: Neumann, a function or an expression
  unsigned nonlinear_sides;  // where it does so in a nonlinear way
  bool boundary_is_portable; // it can be evaluated on every level
} Unknown;

typedef struct {
  LIST(Unknown) unknowns;
  bool is_nonlinear, is_complex; // the equations
  bool has_nonlinear_side;
  unsigned sides, open_sides; // one bit for each side of the box; open for any unknown
  int resolved_level;         // the first with enough cells between open sides to stand in for finer ones
  bool may_be_singular;       // some unknown has only open sides
} Problem;

// `preconditioner` is the option of that name, or NULL. Returns false after reporting errors.
bool survey_problem(Arena *arena, const SyntaxTree *tree, const Decl *solver, const Setting *preconditioner,
                    const Domain *domain, Problem *out, Diagnostics *diagnostics);
