// What `-D NAME=VALUE` and `--levels` change in a program's syntax tree.
#pragma once

#include "lang/source/load.h"

typedef struct {
  Decl *global;
  Expr *declared; // the value that the program gave it
} Redefinition;

// Fill in the first two members.
typedef struct {
  Loader *loader;
  const FrontendRequest *request;
  LIST(Redefinition) redefinitions;
} Definitions;

// The solver's globals exist only after it has been generated, and the knowledge is needed before.
void define_before_solver(Definitions *definitions);
// `declarations` has the generated ones too.
void define_after_solver(Definitions *definitions, DeclList declarations, const Knowledge *knowledge);

static inline bool is_global(const Decl *declaration) {
  return declaration->kind == DECL_VAR || declaration->kind == DECL_VAL || declaration->kind == DECL_EXPR;
}
