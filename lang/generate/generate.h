// `generate solver`: writes the solver as source text from the templates of lang/std, and parses that.
#pragma once

#include "lang/syntax/ast.h"

typedef enum {
  GENERATION_DONE,
  GENERATION_FAILED,
  GENERATION_NEEDS_ALL_AXES, // nothing is done; it must be asked again with domain_coarsening = "all"
} Generation;

// Finds the program's `generate solver`, or NULL, and appends the options in its block to the knowledge.
Decl *collect_solver(Arena *arena, SyntaxTree *tree, Diagnostics *diagnostics);

// Checks the solver options and gives the others their defaults. With a `solver`, appends the declarations
// that it stands for to `generated` and fills `info`. A default that depends on the problem becomes an entry
// of `knowledge`. Only with `may_choose` does a solver that names no method choose one.
Generation generate_solver(Arena *arena, const SyntaxTree *tree, const Decl *solver, bool may_choose,
                           Knowledge *knowledge, DeclList *generated, SolverInfo *info,
                           Diagnostics *diagnostics);
