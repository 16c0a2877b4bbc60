// What the generator needs to know about a problem, read off the syntax tree before anything is checked.
#pragma once

#include "lang/syntax/ast.h"

typedef struct {
  const char *name, *equation;
  const char *cycle_equation;  // differs if a preconditioner has an equation of its own
  const char *right_hand_side; // or NULL
  const char *domain;
  Centring centring;
  Shape shape;
  RealSpelling spelling;
  bool is_complex;
  bool is_multiplier;  // its own equation lacks it and constrains the others, as with a pressure
  unsigned held_sides; // where it has a condition; one bit for each side of the box
  unsigned open_sides; // where that follows the interior: Neumann, Flux, Robin, a function or an expression
  unsigned nonlinear_sides;  // where it does so in a nonlinear way
  bool boundary_is_portable; // it can be evaluated on every level
  bool may_be_singular;      // no side is known to fix its mean
} Unknown;

// The sides on which the unknown has nodes, and no wall half a cell out.
static inline unsigned sides_with_nodes(const Unknown *unknown) {
  unsigned sides = 0;
  for (int axis = 0; axis < AXES; axis++) sides |= is_centred(unknown->centring, axis) ? 0 : 3U << 2 * axis;
  return sides;
}

typedef struct {
  LIST(Unknown) unknowns;
  bool is_nonlinear, is_complex; // the equations
  bool has_nonlinear_side;
  bool mixes_centrings, has_multiplier;
  unsigned sides;           // all that the box has
  unsigned open_node_sides; // those on which some unknown has nodes that follow the interior
  int resolved_level;       // the first with enough cells between open sides to stand in for finer ones
} SolverProblem;

// The entries of all unknowns.
static inline int count_parts(const SolverProblem *problem) {
  int count = 0;
  for (int i = 0; i < problem->unknowns.count; i++) count += entry_count(problem->unknowns.items[i].shape);
  return count;
}

// Velocities on faces and a pressure, or the like: an indefinite system, which Vanka's smoother suits.
static inline bool is_staggered_flow(const SolverProblem *problem) {
  return problem->mixes_centrings && problem->has_multiplier;
}

// `preconditioner` is the option of that name, or NULL. Returns false after reporting errors.
bool survey_problem(Arena *arena, const SyntaxTree *tree, const Decl *solver, const Setting *preconditioner,
                    const Domain *domain, SolverProblem *out, Diagnostics *diagnostics);
