// Resolves names, levels and types: a syntax tree in, a checked program out.
#pragma once

#include "lang/syntax/ast.h"

// `generate solver` and templates must have been expanded. The caller fills in Program.solver.
// Returns NULL after reporting errors. The program lives in `arena`.
Program *check_program(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge,
                       Diagnostics *diagnostics);

// The value of one of the tree's globals, on the finest of its levels. Reports nothing, and returns NULL if
// the value is wrong, or is an operator or an equation.
const Term *try_global(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge, const Decl *global);

// What the equations of a solver are like, as far as their text tells.
typedef struct {
  bool has_slopes;           // each has a `jacobian` by its own unknown, with a diagonal
  bool is_compact;           // that reaches one point at most
  bool may_be_rough;         // it is not certainly constant, symmetric and about alike on all axes
  bool lacks_coarser_levels; // a coefficient does
} EquationTraits;

// Reports nothing. After an error, no trait holds.
EquationTraits examine_equations(Arena *arena, const SyntaxTree *tree, const Knowledge *knowledge,
                                 const SolverRequest *request);

// The levels that a declaration's `@levels` stands for, one bit each; all of them for NULL. Reports nothing.
unsigned declared_levels(const Levels *levels, const Domain *domain);

// Reads only the box of the `Domain` into the knowledge, since the levels can depend on the cells' shape.
// Errors are left for check_program.
void find_domain_box(Arena *arena, const SyntaxTree *tree, Knowledge *knowledge);
