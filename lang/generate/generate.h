// `generate solver`: writes the solver as source text from the templates of lang/std, and parses that.
#pragma once

#include "lang/syntax/ast.h"

// Finds the program's `generate solver`, or NULL, and appends the options in its block to the knowledge.
Decl *collect_solver(Arena *arena, SyntaxTree *tree, Diagnostics *diagnostics);

// Checks the solver options and gives the others their defaults. With a `solver`, appends the declarations
// that it stands for to `generated` and fills `info`. A default that depends on the problem becomes an entry
// of `knowledge`. Returns false after reporting errors.
bool generate_solver(Arena *arena, const SyntaxTree *tree, const Decl *solver, Knowledge *knowledge,
                     DeclList *generated, SolverInfo *info, Diagnostics *diagnostics);
